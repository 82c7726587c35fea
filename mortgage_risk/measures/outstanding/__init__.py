"""The default risk and unexpected loss of all outstanding mortgages, after McManus."""
