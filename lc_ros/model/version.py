"""The version of the package, as in package.xml. Files and the protocol have versions of their own."""

PACKAGE_VERSION = "0.2.0"
