"""What every stage shares: how an asset is declared, computed and recorded."""
