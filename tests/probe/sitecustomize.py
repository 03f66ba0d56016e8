"""With this folder on PYTHONPATH, every process of a service knows one more kind of job: the probe."""

from pathlib import Path

from quaylife.core import analyses

analyses.__path__.append(str(Path(__file__).with_name("analyses")))
