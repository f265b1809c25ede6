"""How the predictive method's starting weights were made."""
