"""The release, for every layer."""

VERSION = "0.2.0"
