"""Every number by which a fit is steered or judged.

Values and curvatures are those of −2 ln L. Lengths are in θ, where a unit step moves a linear
predictor by about 1 (see `coordinates`).
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    # The design
    aliased: float = 1e-13  # singular value, of unit columns, that only rounding error makes
    ill_conditioned: float = 1e3  # beyond this, squaring the condition number would lose too much
    too_ill_for_kernels: float = 1e5  # compiled kernels work in beta, so they do square it

    # Stage 1: the local search
    forward_step: float = 1e-6  # of the differences whose Hessian only steers
    central_step: float = 2e-5  # of those whose Hessian gives standard errors
    longest_step: float = 2.0  # along any one axis of the Hessian
    least_curvature: float = 1e-8  # so that rounding error moves nothing along a flat axis
    leakage: float = 1e-3  # × the steepest slope: more curvature, for the same purpose
    fading_curvature: float = 0.02  # below which a long step is taken to lead to a boundary
    stretch: float = 3.0  # of such a step
    refresh: float = 0.7  # time spent on steps for each unit spent on measuring Hessians
    costly_dimensions: int = 200  # from which a Hessian's eigenvalues are worth avoiding
    most_steps: int = 500  # in one descent
    stall_steps: int = 25  # over which a descent must average the gain at which it stops
    most_rounds: int = 8  # of descent, each checked by a new Hessian
    fine_gain: float = 1e-7  # promised by the last step of the descent that is reported
    rough_gain: float = 1e-4  # the same, of a descent that is only compared with others
    distrust: float = 1e-2  # multiplies both when the Hessian was updated, not measured
    negligible_gain: float = 1e-6  # a gain, as Newton's method foresees it, not worth a round
    converged_gain: float = 1e-3  # a fit with less to gain has converged
    false_curvature: float = 30.0  # × the gradient: what a flat ridge that bends may show
    settled_step: float = 1e-3  # along a fading axis, below which its curvature is believed
    rounding: float = 1e-14  # the relative error of −2 ln L
    near_bound: float = 1e-4  # a real nearer than this to 0 or 1 may be stuck there
    rough_violation: float = 1e-5  # of a constraint, in a descent that is only compared
    fine_violation: float = 1e-8  # of a constraint, at the estimate
    stuck_violation: float = 1e-3  # above which one that stays the same restarts its search
    binding_multiplier: float = 1e-5  # above which a constraint binds
    most_updates: int = 25  # of the multipliers
    stiffest: float = 1e10  # penalty on a violated constraint

    # Stage 2: further starts
    better: float = 1e-4  # the least gain for which a maximum replaces the best so far
    rival: float = 0.02  # searches that end further apart have found different maxima
    weak_curvature: float = 0.5  # a standard error of 2; rivals come with weaker directions
    saturated: float = 8.0  # a linear predictor beyond this is near an end of its link
    starts_if_weak: int = 8  # the most that must fail in a row if no rival has been met
    starts_if_rivals: int = 10  # the fewest if one has, or if the model is multimodal
    ample_curvature: float = 50.0  # data are thin if the median direction is weaker than this
    starts_if_thin: int = 14  # more, if they can be evaluated side by side
    spare_work: float = 25_000  # the most of those × dimensions × cells
    start_budget: int = 600  # starts in a row × dimensions, so that large models get fewer
    most_dimensions: int = 200  # in more, a start from afar is sure to leave some real stuck
    most_starts: int = 100  # in all, besides those that the user asks for

    # Stage 3: identifiability
    flat_curvature: float = 1e-4  # a standard error of 140: no information
    flat_share: float = 1e-9  # of the largest curvature: the error of the differences
    firm_curvature: float = 8.0  # a standard error of 0.5
    slope_step: float = 1e-4  # of the differences of reals and derived quantities
    near_edge: float = 1e-3  # an estimate nearer than this to its bound may be on it
    huge: float = 1e6  # an undetermined count above this has no upper limit
    moves: float = 1e-3  # relative change, in a unit step, by which a value moves along a ridge
    confounding: float = 1e-2  # the same, by which a flat direction loses a parameter
    redundant: float = 1e-6  # the same, below which the expected statistics do not move
    surely_redundant: float = 1e-9  # and below which no second point need confirm it


THRESHOLDS = Thresholds()
