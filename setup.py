"""Ship the top-level templates/ folder inside the package, as symkin/templates."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["symkin", "symkin.*"]), "symkin.templates"],
    package_dir={"symkin.templates": "templates"},
    package_data={"symkin": ["py.typed"], "symkin.templates": ["**/*.j2", "**/*.h"]},
)
