"""The two ways in which estimators read y and the subjects."""

from typing import NamedTuple

import pandas as pd

from ..._checks.annotations import Factor
from ..._linalg.covariates import Covariates
from ..._typing import Matrix, TableLike
from .assemble import assemble, warn_if_groups_drop_out
from .base import Design
from .by_subject import design_by_subject
from .choice import choose_design, codes_as_indicators, holds_codes
from .subjects import Sheet, warn_if_subjects_are_uneven
from .targets import Target
from .units import SamplesInSubjects


class Study(NamedTuple):
    """What is known of the samples, before any contrast is chosen."""

    target: Target
    sheet: Sheet
    #: The covariates as they were given.
    covariates: Covariates
    #: The subjects, if y varies within them.
    within: Factor | None
    #: X, which is read without the labels.
    values: Matrix


class Reading:
    """That of the general selector and the test functions: the textbook designs."""

    def choose(self, y: TableLike, frame: pd.DataFrame) -> tuple[str, pd.DataFrame]:
        """Return the design that "auto" stands for, and the y to give it."""
        return choose_design(y, frame), frame

    def check_design(self, design: Design) -> None:
        """Refuse a given design that this reading would never build."""

    def prepare(self, study: Study) -> Study:
        """Return the study, and warn of subjects that its designs will treat badly."""
        if study.within is not None:
            warn_if_subjects_are_uneven(study.sheet.frame, study.within)
        return study

    def build(self, study: Study, target: Target) -> Design:
        """Return the design that tests `target`."""
        design = assemble(target, study.sheet)
        warn_if_groups_drop_out(design)
        return design


class BestReading(Reading):
    """That of the short selectors and the bound.

    Well-filled codes are classes, a covariate with two values is a factor, and the
    subject is the unit even where y varies within subjects.
    """

    def choose(self, y: TableLike, frame: pd.DataFrame) -> tuple[str, pd.DataFrame]:
        """Return the design that "auto" stands for, and the y to give it."""
        if frame.shape[1] == 1 and holds_codes(frame.iloc[:, 0]):
            return "groups", frame
        design = choose_design(y, frame)
        has_several = design == "correlation" and frame.shape[1] > 1
        return design, codes_as_indicators(frame) if has_several else frame

    def check_design(self, design: Design) -> None:
        """Refuse the subject as a factor."""
        if isinstance(design.units, SamplesInSubjects):
            raise ValueError(
                "This Design has the subject as a factor, but here the subject is the "
                "unit. Pass y and subjects= in its place."
            )

    def prepare(self, study: Study) -> Study:
        """Read covariates with two values as factors, unless the mean is tested."""
        if not study.target.center:
            return study
        nuisance = study.target.nuisance.with_binary_factors()
        return study._replace(
            target=study.target._replace(nuisance=nuisance),
            covariates=study.covariates.with_binary_factors(),
        )

    def build(self, study: Study, target: Target) -> Design:
        """Return the design that tests `target`."""
        if study.within is None:
            return super().build(study, target)
        return design_by_subject(
            target, study.sheet, study.covariates, study.within, study.values
        )


TEXTBOOK, BEST = Reading(), BestReading()
