"""What every solve goes through: validate, scale, check, refine, escalate and audit."""
