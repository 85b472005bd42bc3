"""`report.html`: one file, with no script and nothing fetched from elsewhere."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from reservecli.outputs.display import printable
from reservecli.outputs.report.plots import draw
from reservecli.outputs.report.sections import analysis_section, grouped
from reservecli.outputs.report.summary import summarise, summary_charts
from reservecli.results import StudyResult
from reservecli.version import __version__


def write(result: StudyResult, folder: Path) -> None:
    environment = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    page = environment.get_template("report.html.jinja").render(
        study=result,
        version=__version__,
        summary=summarise(result),
        summary_drawings=[draw(chart) for chart in summary_charts(result)],
        messages=grouped([*result.breaches, *result.messages], named=True),
        sections=[analysis_section(analysis) for analysis in result.analyses],
        inputs=[(Path(path).name, digest) for path, digest in result.inputs.items()],
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="backslashreplace", newline="\n")
