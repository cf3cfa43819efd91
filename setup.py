"""Builds the C core. Everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["build_native.py:ffibuilder"])
