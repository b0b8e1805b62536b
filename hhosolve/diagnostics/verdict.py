"""What the user is told about the estimated error."""

from __future__ import annotations

NOTABLE_ERROR = 0.05
UNFINISHED = "the refinement has not finished"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.99 else f"{100 * share:.0f} %"


def too_coarse(error: float, accuracy: float | None) -> str | None:
    """The warning that an estimated error calls for. One about `accuracy` stands only if the run is then cut off."""
    if accuracy is not None:
        return (
            accuracy_missed(error, accuracy, f"{UNFINISHED}; --restart goes on with it") if error > accuracy else None
        )
    if error > NOTABLE_ERROR:
        return (
            f"the mesh is coarse: the estimated error of the stiffness, and so of the forces, is {percent(error)}. "
            "Add `accuracy: 0.02` to the deck to refine it where the field error_indicator is large."
        )
    return None


def unresolved(contact: str) -> str:
    return (
        f"in the contact '{contact}', the body enters the rubber between the contact points, so the estimated error "
        "of its force is over 50 %: the mesh is coarse beside the contact zone. Add `accuracy: 0.02` to the deck, or a "
        "ball to geometry.refine."
    )


def never_closed(contact: str) -> str:
    return (
        f"the contact '{contact}' never closed, so it carried no force. If it should have, check its boundary, and "
        "the places and the motions of its sides with `hhosolve mesh --plot`."
    )


def accuracy_missed(error: float, accuracy: float, reason: str) -> str:
    return f"the estimated error is {percent(error)}, and the accuracy of {percent(accuracy)} is not reached: {reason}."
