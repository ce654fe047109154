"""What evaluations return. Records lie below the code that computes them, so export needs only these."""
