"""Puts the report on the sources together."""

from pathlib import Path

from ...numeric.progress import Progress
from ...proofs.sources.catalogue import all_findings
from ...proofs.worker import WORKER
from ..document import Document
from ..publish import Publication, publish
from . import dynamics, outbreaks, screening, sirq, testing
from .verdicts import evidence_section, findings_section, verdict_files

_TITLE = "Testing and isolation efficacy: the derivations, regenerated"
_SUBTITLE = "Every formula is derived from the model's equations, and every verdict is computed."
_COMPANIONS = {
    "trajectories": dynamics,
    "test and quarantine": sirq,
    "what a test tells": screening,
    "outbreaks": outbreaks,
}


def publish_paper(folder: Path, progress: Progress) -> Publication:
    WORKER.start()
    chapters = testing.chapters(progress)
    findings = all_findings(progress)
    for done, (topic, module) in enumerate(_COMPANIONS.items()):
        progress(f"Writing the chapter on {topic}", done, len(_COMPANIONS))
        chapters.append(module.chapter())
    sections = [findings_section(findings), *chapters, evidence_section(findings, progress)]
    return publish(Document(_TITLE, sections, _SUBTITLE), folder, verdict_files(findings), progress)
