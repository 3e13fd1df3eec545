"""The chemical Langevin equation of a model, and the operators of its Itô calculus."""
