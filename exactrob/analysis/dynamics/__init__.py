"""Where networks end up."""
