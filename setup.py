"""Ship the top-level templates/ folder inside the package, as symkin/templates."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["symkin", "symkin.*"]), "symkin.templates"],
    package_dir={"symkin.templates": "templates"},
    package_data={
        "symkin": ["py.typed"],
        "symkin.compiling": ["*.h"],
        "symkin.templates": ["**/*"],
    },
    exclude_package_data={"symkin.templates": ["*.pyc"]},
    # The patterns above say it all; otherwise each subfolder would be taken for a package.
    include_package_data=False,
)
