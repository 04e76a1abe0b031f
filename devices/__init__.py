"""Adapters for wheelchairs, robots and spellers, with their wire formats and transports."""
