"""New sets from old: profiles and their sweeps, patterns, offsets and fillets."""
