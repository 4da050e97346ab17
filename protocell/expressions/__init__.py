"""The expression language: parsing, printing, derivatives and bounds."""
