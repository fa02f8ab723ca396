"""What is known of an instance and its run, worked out once and only when a stage asks."""

import math
from functools import cached_property

from sleighpack.core.goals import Goal
from sleighpack.core.problem import Problem
from sleighpack.heuristics.loaders import first_fit as greedy
from sleighpack.heuristics.loaders.beam import MANY_HELD
from sleighpack.heuristics.loaders.blocks.styles import FEW_KINDS, MANY_COPIES
from sleighpack.heuristics.merging import Merged
from sleighpack.rules.catalogue import has, only, rule_names, rules_of
from sleighpack.rules.max_load import MaxLoad
from sleighpack.rules.objectives import objectives_of
from sleighpack.rules.support import Support
from sleighpack.running.run import Run
from sleighpack.runtime.jit import is_compiled
from sleighpack.solving.params import COLUMNS, EXACT, HEURISTICS


class Features:
    """The facts that the plan's conditions and shares read."""

    def __init__(self, given: Problem, run: Run, is_metered: bool) -> None:
        self.given, self.run, self.goal, self.is_metered = given, run, given.goal, is_metered
        self.seconds = run.budget.left

    @cached_property
    def merged(self) -> Merged:
        """The given problem, its like boxes merged, and the way back."""
        return Merged(self.given)

    @property
    def problem(self) -> Problem:
        """The problem with its like boxes merged into kinds, as most stages take it."""
        return self.merged.problem

    @property
    def kinds(self) -> int:
        """The number of kinds of box that differ."""
        return len(self.problem.boxes)

    @cached_property
    def has_rules(self) -> bool:
        """Whether a rule is in force that not every method keeps."""
        return bool(rule_names(self.given))

    @property
    def is_order(self) -> bool:
        """Whether it is a few boxes for closed containers, which plain Python packs at once."""
        given, few = self.given, greedy.MOST_BOXES
        is_free = not (given.fixed or given.options.partial or self.run.is_customised)
        return is_free and 0 < given.count <= few and len(given.boxes) <= few

    @cached_property
    def is_long_stack(self) -> bool:
        """Whether it is a stack that is packed in stretches, and by nothing else."""
        given, run = self.given, self.run
        if not given.stacks or self.has_rules or run.operators:
            return False
        is_asked = run.stretches or run.checkpoint or run.client
        if self.goal.keeps_order:
            return bool(is_asked or run.effort or given.count > dict(EXACT.small)[self.goal])
        return bool(is_asked or self._is_very_long)

    @property
    def _is_very_long(self) -> bool:
        kinds, boxes = len(self.given.boxes), self.given.count
        return boxes > HEURISTICS.boxes_for_strips or kinds > HEURISTICS.kinds_for_strips

    @property
    def is_too_long_for_blocks(self) -> bool:
        """Whether layers do better than any beam could in its time."""
        return self.goal is Goal.LENGTH and self.suits_layers and self._is_very_long

    @property
    def suits_layers(self) -> bool:
        """Whether it is a stack, or a container that could stand on its far wall."""
        return self.goal in (Goal.HEIGHT, Goal.LENGTH) and not self.has_rules

    @cached_property
    def countable(self) -> int:
        """The boxes that can matter: a load holds no more than its volume allows."""
        from sleighpack.models.exact.instance import countable

        return int(countable(self.problem).sum())

    @property
    def is_small(self) -> bool:
        """Whether a model of the whole problem is worth building."""
        return self.countable <= dict(EXACT.small)[self.goal]

    @property
    def is_tiny(self) -> bool:
        """Whether that model nearly always ends with a proof."""
        return self.countable <= EXACT.tiny

    @property
    def is_fleet(self) -> bool:
        """Whether there may be more than one container."""
        return self.goal.pays or sum(self.given.available) > 1

    @cached_property
    def boxes_a_container(self) -> float:
        """How many average boxes the largest container takes, by their volume and their weight."""
        given, weight = self.given, float(self.given.boxes.weight @ self.given.boxes.quantity)
        room = float(given.rooms.prod(axis=1, dtype=float).max()) / (given.volume or 1)
        limit = max(container.max_weight for container in given.containers)
        return given.count * min(room, limit / weight if weight and self.is_fleet else math.inf, 1)

    @property
    def holds_few(self) -> bool:
        """Whether a load is better chosen box by box than in blocks, which copies make strong."""
        many = self.given.count >= MANY_COPIES * self.kinds
        return self.boxes_a_container <= (
            HEURISTICS.copies_to_anneal if many else HEURISTICS.held_to_anneal
        )

    @cached_property
    def suits_plain(self) -> bool:
        """Whether the kernels that know no rule but full support can pack it."""
        takes_goal = (
            self.goal.pays
            or self.goal is Goal.HEIGHT
            or self.suits_layers
            or (self.goal.maximises and not self.is_fleet)
        )
        return takes_goal and all(r.basic or r.by_full_support for r in rules_of(self.given))

    @cached_property
    def needs_constrained(self) -> bool:
        """Whether the kernels that judge each placement by the rules can do better than those."""
        is_enough = not self.has_rules or (
            self.given.options.support == 1 and only(self.given, Support)
        )
        return not (self.goal.keeps_order or (self.suits_plain and is_enough))

    @property
    def suits_shapes(self) -> bool:
        """Whether it is a carton that may be put as another goal. A user's rule may mind that."""
        return self.goal is Goal.CARTON and not (self.given.constraints or self.is_small)

    @property
    def needs_walls(self) -> bool:
        """Without rules, layers or a greedy load of a few kinds are as quick and as safe."""
        if self.has_rules or not self.suits_plain:
            return not self.goal.keeps_order
        is_long = self.kinds > FEW_KINDS and self.boxes_a_container > MANY_HELD
        return not self.goal.stacks and (self.kinds > self.kinds_in_a_batch or is_long)

    @property
    def is_supported_stack(self) -> bool:
        """Whether it is a stack under rules."""
        return self.goal is Goal.HEIGHT and self.has_rules

    @property
    def may_need_repair(self) -> bool:
        """Whether the loader may end with a near miss, which CP-SAT can mend."""
        return self.run.repair and self.has_rules and not self.goal.keeps_order

    @property
    def kinds_in_a_batch(self) -> int:
        """The most kinds that one greedy load is given."""
        plain, constrained = HEURISTICS.kinds_in_a_batch, HEURISTICS.kinds_in_a_constrained_batch
        return constrained if self.needs_constrained else plain

    @property
    def suits_batches(self) -> bool:
        """Whether it is bins of many kinds, and no rule minds which others are in a batch."""
        fixed = self.given.fixed
        is_free = not (self.given.constraints or (fixed and len(fixed.types)))
        return (
            self.goal.pays
            and is_free
            and self.kinds > max(self.kinds_in_a_batch, 3 * self.boxes_a_container)
        )

    @property
    def suits_annealing(self) -> bool:
        """Whether it is one load of a few boxes, without rules."""
        few = self.given.count <= HEURISTICS.boxes_to_anneal and self.holds_few
        return self.goal.maximises and few and not (self.has_rules or self.is_fleet)

    @property
    def suits_recreating(self) -> bool:
        """Whether it is bins that each take few enough boxes to be refilled one by one."""
        few = self.given.count <= HEURISTICS.boxes_to_recreate
        few &= self.boxes_a_container <= HEURISTICS.held_to_recreate
        return self.goal.pays and self.suits_plain and few and not has(self.given, MaxLoad)

    @property
    def is_roomy(self) -> bool:
        """Whether a container takes enough boxes for beams to pay."""
        return self.boxes_a_container >= HEURISTICS.held_for_beams

    @property
    def takes_few_containers(self) -> bool:
        """Whether the boxes fill only a few containers."""
        return self.given.count <= HEURISTICS.few_containers * self.boxes_a_container

    @property
    def suits_beams(self) -> bool:
        """Whether containers are better filled with beams than box by box."""
        return self.is_roomy or self.given.count > HEURISTICS.boxes_for_beams

    @property
    def suits_selection(self) -> bool:
        """Whether there are types of container to choose among, which beams can fill."""
        return self.goal.pays and len(self.given.containers) > 1 and self.suits_beams

    @property
    def suits_master(self) -> bool:
        """Whether a decomposition may add to the bound. For bins, listed patterns do better."""
        return self.decomposes and (self.goal.maximises or not self.suits_patterns)

    @property
    def may_be_proved(self) -> bool:
        """Whether some stage has a chance of a proof."""
        return self.is_small or self.decomposes or self.suits_patterns

    @property
    def decomposes(self) -> bool:
        """Whether a search over the sets that fit a container may give a bound."""
        if self.goal.maximises:
            return not self.is_fleet and self.kinds <= EXACT.kinds_of_load and self.holds_few
        costs = [container.cost for container in self.given.containers]
        few = self.kinds <= EXACT.kinds_of_bins and len(costs) <= EXACT.types
        return self.goal.pays and few and min(costs) > 0

    def _has_copies(self, copies: int) -> bool:
        few = (
            self.kinds <= COLUMNS.kinds and copies * self.kinds <= self.given.count <= COLUMNS.boxes
        )
        return few and self.run.repair and not (self.has_rules or self.goal.open_axes)

    @property
    def suits_columns(self) -> bool:
        """Whether there are enough copies and containers for column generation."""
        is_like = self.goal.pays and len(self.given.containers) == 1
        is_short = is_like and self.takes_few_containers
        return self._has_copies(COLUMNS.copies_to_generate) and self.is_fleet and not is_short

    @cached_property
    def suits_patterns(self) -> bool:
        """Whether all patterns can be listed. A single container must take few boxes."""
        from sleighpack.models.decomposition.patterns import count_of_patterns

        types = range(len(self.given.containers))
        return (
            self._has_copies(COLUMNS.copies_to_list)
            and not self.run.is_customised
            and len(types) <= EXACT.types
            and (self.is_fleet or self.suits_annealing)
            and all(count_of_patterns(self.problem, k) <= COLUMNS.patterns for k in types)
        )

    @property
    def has_expressions(self) -> bool:
        """Whether some objective is an expression, which a model can state."""
        return bool(objectives_of(self.given).recorded)

    @property
    def seeks_to_stand(self) -> bool:
        """Whether a whole search is worth it: for bins of fewer boxes, restowing does better."""
        is_restowed = self.goal.pays and self.boxes_a_container <= HEURISTICS.held_to_restow
        is_wished = "stands" in self.given.prefer and not self.given.options.must_stand
        return is_wished and not (is_restowed or self.given.minimise)

    @property
    def suits_locking(self) -> bool:
        """Whether it is one article, whose layers should lock each other."""
        return "interlocked" in self.given.prefer and len(self.given.boxes) == 1

    @property
    def suits_a_model(self) -> bool:
        """Whether there are few enough boxes to solve the objectives exactly."""
        return self.run.repair and self.given.count <= EXACT.for_objectives

    @property
    def suits_restowing(self) -> bool:
        """Whether a built-in preference is sought, among few enough kinds."""
        given = self.given
        is_few = (
            len(given.boxes) <= HEURISTICS.kinds_to_restow
            and 0 < given.count <= HEURISTICS.boxes_to_restow
        )
        return is_few and any(isinstance(preference, str) for preference in given.prefer)

    @property
    def may_spare_compiling(self) -> bool:
        """Whether a model might answer before the kernels are compiled. A real load needs them."""
        is_restowed = self.given.options.physics and not self.given.is_for_parcels
        return self.is_small and not (is_restowed or self.has_kernels)

    @cached_property
    def has_kernels(self) -> bool:
        """Whether its search can begin without waiting for the compiler. A meter does not wait."""
        from sleighpack.heuristics.loaders.bins.ruin_recreate import exchange
        from sleighpack.heuristics.loaders.blocks import moves as plain
        from sleighpack.heuristics.loaders.constrained import moves as constrained

        if self.goal.keeps_order:
            from sleighpack.heuristics.stacking.front import beam

            return self.is_metered or is_compiled(beam.take_boxes)
        kernel = exchange if self.goal.pays else plain.explore
        return self.is_metered or is_compiled(
            constrained.explore if self.needs_constrained else kernel
        )
