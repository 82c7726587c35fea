"""The codes and small types that every layer shares, and the words for them."""
