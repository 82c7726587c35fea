"""Made-up lender exports, each with its true HCAI. A language model wrote them."""
