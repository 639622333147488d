"""What is computed from models: single runs, analysis and sweeps."""
