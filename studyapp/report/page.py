"""Puts the sections together, and writes them as one page with its tables and figures."""

import base64
from dataclasses import replace
from functools import partial
from pathlib import Path

import jinja2

from analysis.jobs import Runner, in_turn
from assets.progress import Progress
from studyapp.report.document import Document, Heading, Lacking, Paragraph, Plot, Points
from studyapp.report.figures.drawing import save_plot
from studyapp.report.findings import Findings
from studyapp.report.folder import PAGE_NAME
from studyapp.report.sections import opening, verdict
from studyapp.report.sections.accuracy import accuracy_section, cover_plot
from studyapp.report.sections.comparison import comparison_section
from studyapp.report.sections.conditions import condition_sections
from studyapp.report.sections.data import data_section, voted_data_section
from studyapp.report.sections.methods import methods_sections, voted_methods_sections
from studyapp.report.sections.model import model_section
from studyapp.report.sections.overall import overall_section
from studyapp.report.sections.panel import panel_section
from studyapp.report.voted import Voted
from studyapp.tables.writer import write_table


def compose(findings: Findings) -> Document:
    sections = [data_section(findings), accuracy_section(findings)]
    if assessment := findings.assessment:
        sections += [comparison_section(findings, assessment), model_section(assessment)]
    if overall := findings.dataset.overall:
        sections.append(overall_section(findings, overall))
    document = Document(
        title=findings.dataset.name if findings.dataset.plan else findings.credit.database or findings.dataset.name,
        subtitle=opening.subtitle(findings),
        headline=opening.headline(findings),
        tiles=opening.tiles(findings),
        cover=cover_plot(findings.assessment) if findings.assessment else None,
        remarks=opening.remarks(findings),
        simulated=opening.simulation_warning(findings),
        credit=findings.credit.short,
        sections=[*sections, panel_section(findings), *methods_sections(findings)],
    )
    if not (compared := findings.compared):
        return document
    on_model = [f"The model over time: {opening.result(findings.assessment)}"] if findings.assessment else []
    return replace(
        document,
        subtitle=verdict.subtitle(compared),
        headline=verdict.headline(compared),
        tiles=verdict.tiles(compared),
        cover=verdict.cover(compared),
        remarks=[*verdict.remarks(compared), *on_model, *document.remarks],
        sections=[*condition_sections(compared, findings.subjects), *document.sections],
    )


def compose_voted(voted: Voted) -> Document:
    compared, credit = voted.compared, voted.request.credit
    remarks = [*verdict.remarks(compared), *opening.on_record(voted.trials, voted.excluded, opening.DATA_BY_NAME)]
    simulated = compared.data.simulated_subjects
    return Document(
        title=voted.plan.name if voted.plan else voted.source_name,
        subtitle=verdict.subtitle(compared),
        headline=verdict.headline(compared),
        tiles=verdict.tiles(compared),
        cover=verdict.cover(compared),
        remarks=remarks + [credit] * bool(credit),
        simulated=opening.who_is_simulated(set(simulated), set(compared.data.ballots.subjects)) if simulated else "",
        credit="",
        sections=[*condition_sections(compared), voted_data_section(voted), *voted_methods_sections(voted)],
        kicker="Subjective video quality",
    )


def write_document(document: Document, folder: Path, progress: Progress, run: Runner = in_turn) -> None:
    mark = {"simulated": True} if document.simulated else {}
    for table in document.tables:
        header = [*(column.key for column in table.columns), *mark]
        write_table(folder / "tables" / f"{table.name}.csv", header, ([*row, *mark.values()] for row in table.rows))
    simulated, plots = (
        bool(document.simulated),
        sorted(document.plots, key=lambda plot: -plot.height),
    )  # the slowest first
    drawn = run(
        [partial(save_plot, plot, folder / "figures", simulated, document.credit) for plot in plots],
        "Drawing",
        progress,
    )
    images = {png.stem: base64.b64encode(png.read_bytes()).decode() for png in drawn}
    (folder / PAGE_NAME).write_text(render(document, images), encoding="utf-8", errors="replace", newline="\n")


def render(document: Document, images: dict[str, str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("studyapp.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["a"] = isinstance
    kinds = {kind.__name__: kind for kind in (Heading, Lacking, Paragraph, Plot, Points)}
    return environment.get_template("page.html.j2").render(kinds, document=document, images=images)
