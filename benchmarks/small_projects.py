"""Writes a Django site and a uv workspace, both model-written, for `benchmarks.environments`.

python -m benchmarks.small_projects FOLDER
"""

import subprocess
import sys
from pathlib import Path

DJANGO_SITE = {
    "requirements/base.txt": "Django>=5\n",
    "requirements/dev.txt": "-r base.txt\npytest\n",
    "manage.py": "import os\n\nos.environ.setdefault('DJANGO_SETTINGS_MODULE', 'config.settings.dev')\n",
    "config/__init__.py": "",
    "config/settings/__init__.py": "",
    "config/settings/base.py": """\
from pathlib import Path

BASE_DIR = Path(__file__).resolve().parents[2]
INSTALLED_APPS = ["django.contrib.auth", "django.contrib.contenttypes", "loans.apps.LoansConfig", "readers"]
DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": BASE_DIR / "db.sqlite3"}}
AUTH_USER_MODEL = "readers.Reader"
DAILY_FINE = 15
""",
    "config/settings/dev.py": "from .base import *\n\nDEBUG = True\n",
    "readers/__init__.py": "",
    "readers/models.py": '''\
from django.contrib.auth.models import AbstractUser


class Reader(AbstractUser):
    @staticmethod
    def card_number(serial: int) -> str:
        """Return 'R' and then the serial, padded with zeros to six digits.

        >>> Reader.card_number(42)
        'R000042'
        """
        return f"R{serial:06}"
''',
    "loans/__init__.py": "",
    "loans/apps.py": "from django.apps import AppConfig\n\n\nclass LoansConfig(AppConfig):\n    name = 'loans'\n",
    "loans/models.py": '''\
from django.conf import settings
from django.db import models
from django.utils.text import slugify
from django.utils.translation import ngettext


class Loan(models.Model):
    reader = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)


def fine(days: int) -> int:
    """Return the fine in cents for a book that is days >= 0 late.

    >>> fine(2)
    30
    """
    return settings.DAILY_FINE * days


def lateness(days: int) -> str:
    """Return '1 day late', or 'N days late' for any other number.

    >>> lateness(2)
    '2 days late'
    """
    return ngettext("%d day late", "%d days late", days) % days


def shelf_mark(title: str) -> str:
    """Return the first twelve characters of the title's slug.

    >>> shelf_mark('A Tale of Tides')
    'a-tale-of-ti'
    """
    return slugify(title)[:12]
''',
}

MEMBER = '[project]\nname = "post-{}"\nversion = "2.0"\nrequires-python = ">=3.11"\ndependencies = {}\n'
UV_WORKSPACE = {
    "pyproject.toml": '[tool.uv.workspace]\nmembers = ["packages/*"]\n\n'
    "[tool.uv.sources]\npost-rates = { workspace = true }\n",
    "uv.lock": 'version = 1\n\n[[package]]\nname = "markupsafe"\nversion = "3.0.3"\n',
    "packages/rates/pyproject.toml": MEMBER.format("rates", ["attrs"]),
    "packages/rates/src/post/rates/zones.json": '{"home": 85, "abroad": 140}',
    "packages/rates/src/post/rates/__init__.py": '''\
import json
from importlib import metadata, resources

import attrs

__version__ = metadata.version("post-rates")
ZONES = json.loads(resources.files(__name__).joinpath("zones.json").read_text())
Parcel = attrs.make_class("Parcel", ["zone", "grams"])


def postage(zone: str, grams: int) -> int:
    """Return the cents that ZONES gives for the zone, for each 100 grams or part of them.

    >>> postage('home', 101)
    170
    """
    return ZONES[zone] * -(-grams // 100)
''',
    "packages/labels/pyproject.toml": MEMBER.format("labels", ["post-rates", "markupsafe"]),
    "packages/labels/src/post/labels/__init__.py": '''\
from markupsafe import escape

from post.rates import postage


def label(name: str, grams: int) -> str:
    """Return the name escaped for HTML, a colon, a space and the postage at home.

    >>> label('Salt & Co', 50)
    'Salt &amp; Co: 85'
    """
    return f"{escape(name)}: {postage('home', grams)}"
''',
}


def main(folder: Path) -> None:
    for name, files in {"django-site": DJANGO_SITE, "uv-workspace": UV_WORKSPACE}.items():
        for path, text in files.items():
            (folder / name / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / name / path).write_text(text)
        subprocess.run(["git", "init", "--quiet", folder / name], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
