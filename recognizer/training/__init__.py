"""From manifests to acoustic models. Only this package imports torch."""
