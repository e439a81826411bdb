"""Find the boxes and arrows of a model's compartment diagram, for the manifest."""

from uq.study.adapters.diagram.record import diagram_record

__all__ = ["diagram_record"]
