"""Quantiser steps, and the searches that fit them to a target."""
