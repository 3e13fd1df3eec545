"""Text, LaTeX and notebook pages of models, schemes and derivations, which import this."""
