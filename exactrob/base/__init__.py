"""What everything needs: errors, limits, exact numbers, arrays and files."""
