"""How the robustness depends on each weight, and on how many mutations there are."""
