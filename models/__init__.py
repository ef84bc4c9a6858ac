"""The bundled models, installed as `pyfig.models`."""
