"""The dollars that the loaded loans which are still owed would lose, under each scenario."""
