"""The four matching conditions of Lau et al., each as a circuit."""
