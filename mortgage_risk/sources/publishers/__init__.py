"""A module for each publisher's layouts."""
