"""The cached simulation service behind the page, the API and the command line."""
