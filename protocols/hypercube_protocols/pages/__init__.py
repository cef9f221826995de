"""The offline web pages."""
