"""Decides which changes to a station's windows are worth a message: one for each change of state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from drivers.readings import MINUTE_NS, Flag
from monitor.alerts import messages
from monitor.alerts.relevance import is_withdrawn
from monitor.alerts.routing import alert_id, post
from monitor.compliance.budget_advice import most_pressing_first
from monitor.compliance.episodes import PAUSE_NS, Episode, joined
from monitor.compliance.limits import Tier
from monitor.compliance.metrics import Kind, metric_named
from monitor.compliance.periods import DAY_MINUTES, Span
from monitor.compliance.verdicts import DAYS_OVER, Verdict, Window
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.outbox import WITHDRAWAL, Alert
from monitor.store.store import Store
from monitor.store.windows import StoredWindow

# A level has to fall this far below what raised the alert before it counts as having gone down.
_HYSTERESIS_DB = 1.0
# A level that comes back after this long is news again, even if it never went down that far.
_SPELL_MEMORY_MINUTES = 60
_CLIP_WITHIN_NS = MINUTE_NS
# Gravest first.
_KINDS = {Tier.STOP_WORK: "exceedance", Tier.EXCEEDED: "exceedance", Tier.WARNING: "warning"}


@dataclass
class Announcer:
    """`save_clip` keeps the station's last seconds of audio for an exceedance, and returns the file's name."""

    site: Site
    store: Store
    station: Station
    save_clip: Callable[[int], str | None] = lambda exceedance_id: None

    def window_changed(self, stored: StoredWindow, before: Window | None, now_ns: int) -> None:
        window = stored.window
        at_ns = min(now_ns, window.slot.end * MINUTE_NS)
        has_lapsed = bool(before and before.is_exceedance) and self._withdrawals(stored, now_ns)
        if window.limit and window.metric != DAYS_OVER and metric_named(window.metric).kind is Kind.VIBRATION:
            self._episodes(window, now_ns)
        elif window.limit and (before is None or has_lapsed or self._state(before) != self._state(window)):
            # The withdrawal says how the window stands now.
            if window.is_exceedance or not has_lapsed:
                self._spell(stored, at_ns, is_timely=now_ns - at_ns < _CLIP_WITHIN_NS)
            if before and before.closed:
                self._rest_of_spell(window, now_ns)
        if window.warned_ns == now_ns:
            self._budget_warning(window, now_ns)
        if (
            window.limit
            and window.unit == "mm/s"
            and window.flags & Flag.OVERLOAD
            and not window.is_exceedance
        ):
            self._daily("overload", window, Tier.WARNING, at_ns, messages.overloaded)
        if window.advisory:
            self._daily("advisory", window, Tier.ADVISORY, at_ns, messages.above_prediction)

    def sweep(self, now_ns: int) -> None:
        """An episode can end with no window changing, as when its limit's hours are over."""
        minute = now_ns // MINUTE_NS
        recent = self.store.windows.during(self.station.id, Span(minute - 60, minute + 1))
        for window in {each.window.key[1:]: each.window for each in recent if each.window.episodes}.values():
            self._episodes(window, now_ns)

    def _withdrawals(self, stored: StoredWindow, now_ns: int) -> bool:
        """Takes back the alerts about an exceedance that has just been withdrawn. False if none was."""
        exceedances = self.store.exceedances.of_window(stored.id)
        lapsed = [each for each in exceedances if each.withdrawn and each.withdrawn.at_ns == now_ns]
        for exceedance in lapsed:
            if told := [each for each in self.store.outbox.about(exceedance.id) if each.kind != WITHDRAWAL]:
                successor = exceedances[-1].id if exceedances[-1].is_standing else None
                tier = max(each.tier for each in told)
                alert = Alert(
                    alert_id(self.station.id, WITHDRAWAL, told[0].id),
                    *(now_ns, self.station.id, WITHDRAWAL, tier),
                    *messages.withdrawn(
                        self.site, self.station, exceedance, successor, tier is Tier.STOP_WORK
                    ),
                    is_all_clear=True,
                    exceedance_id=exceedance.id,
                    withdraws=tuple(each.id for each in told),
                )
                post(self.site, self.store, alert)
        return bool(lapsed)

    def _id(self, *what: object) -> str:
        """An alert about an exceedance that was withdrawn no longer counts, so the same news can be sent again."""
        found, turn = alert_id(self.station.id, *what), 0
        while (alert := self.store.outbox.by_id(found)) and is_withdrawn(self.store, alert.exceedance_id):
            turn += 1
            found = alert_id(self.station.id, *what, turn)
        return found

    def _post(
        self,
        what: tuple[object, ...],
        tier: Tier,
        at_ns: int,
        message: messages.Message,
        overtakes: Iterable[tuple[object, ...]] = (),
        **more: Any,
    ) -> None:
        alert = Alert(self._id(*what), at_ns, self.station.id, str(what[0]), tier, *message, **more)
        post(self.site, self.store, alert, [self._id(*each) for each in overtakes])

    def _daily(self, kind: str, window: Window, tier: Tier, at_ns: int, words: messages.Wording) -> None:
        """A prediction that is too low, or a range that is too small, is so all day. Once is enough."""
        what = (kind, self.site.calendar.date_of(window.slot.start))
        if not self.store.outbox.has(self._id(*what)):
            self._post(what, tier, at_ns, words(self.site, self.station, window))

    def _budget_warning(self, window: Window, now_ns: int) -> None:
        """One message for all the windows that begin to warn at this moment."""
        beside = (each.window for each in self.store.windows.during(self.station.id, window.slot))
        news = [each for each in beside if each.warned_ns == now_ns and self._is_first_warning(each, now_ns)]
        if budgets := most_pressing_first(news):
            message = messages.heading_over(self.site, self.station, budgets)
            self._post(("budget", now_ns), Tier.WARNING, now_ns, message)

    def _is_first_warning(self, window: Window, now_ns: int) -> bool:
        """Of this window, of the last hour, and of a spell of short windows in which the level has stayed up."""
        spell = self._spell_before(window) if window.slot.minutes <= _SPELL_MEMORY_MINUTES else []
        if self._announced(window) or any(each.warned_ns or self._announced(each) for each in spell):
            return False
        reach = Span(window.slot.start - _SPELL_MEMORY_MINUTES, window.slot.start)
        earlier = (each.window for each in self._siblings(window, reach) if each.window.limit == window.limit)
        return all(now_ns - (each.warned_ns or 0) >= _SPELL_MEMORY_MINUTES * MINUTE_NS for each in earlier)

    def _spell(self, stored: StoredWindow, at_ns: int, is_timely: bool) -> None:
        """Noise windows that follow one another while the level stays up are one spell, announced as it rises."""
        window, tier = stored.window, stored.window.tier
        earlier = self._spell_before(window)
        so_far = max((self._announced(each) for each in earlier), default=Tier.NONE)
        is_same_noise = bool(earlier) and earlier[0].is_exceedance and earlier[0].span.overlaps(window.span)
        # An hour over the limit is a finding of its own, whatever went before.
        is_long = window.slot.minutes >= 60 and not is_same_noise
        stands_alone = window.is_exceedance and (is_long or self._was_thought_under(stored))
        if tier is Tier.WARNING and window.verdict is not Verdict.EXCEEDED and self._was_warned(window):
            return
        number = stored.exceedance_id if window.is_exceedance else None
        # An exceedance keeps its number where a move or a new station id changes its alerts' ids.
        told = [each.tier for each in self.store.outbox.about(number)] if number else []
        if tier > max(Tier.NONE if stands_alone else so_far, self._posted(window), *told):
            clip = self.save_clip(number) if number and is_timely else None
            message = messages.near_the_limit(self.site, self.station, window)
            if window.is_exceedance:
                run = [] if is_timely or stands_alone else self._exceeded_after(window)
                message = messages.over_the_limit(self.site, self.station, window, run)
            milder = [(kind, _identity(window), each) for each, kind in _KINDS.items() if each < tier]
            self._post(
                (_KINDS[tier], _identity(window), tier),
                tier,
                at_ns,
                message,
                milder,
                exceedance_id=number,
                clip=clip,
            )
        elif so_far >= Tier.EXCEEDED and window.verdict is Verdict.COMPLIANT and not self._is_up(window):
            message = messages.back_under(self.site, self.station, window)
            self._post(("back_under", _identity(window)), so_far, at_ns, message, is_all_clear=True)

    def _was_thought_under(self, stored: StoredWindow) -> bool:
        """After a withdrawal or an all-clear for this window, the spell's first message no longer speaks for it."""
        is_again = len(self.store.exceedances.of_window(stored.id)) > 1
        return is_again or self.store.outbox.has(self._id("back_under", _identity(stored.window)))

    def _exceeded_after(self, window: Window) -> list[Window]:
        """The exceedances that follow it without a break, as far as they have been judged."""
        run = [window]
        for each in self._siblings(window, Span(window.slot.end, window.slot.end + DAY_MINUTES)):
            if not each.window.is_exceedance or each.window.slot.start != run[-1].slot.end:
                break
            run.append(each.window)
        return run[1:]

    def _rest_of_spell(self, window: Window, now_ns: int) -> None:
        """Later exceedances may have had no message but the one for this window."""
        for each in self._siblings(window, Span(window.slot.end, window.slot.end + _SPELL_MEMORY_MINUTES)):
            if each.window.is_exceedance:
                self._spell(each, min(now_ns, each.window.slot.end * MINUTE_NS), is_timely=False)

    def _state(self, window: Window) -> object:
        return window.tier, window.verdict, window.limit, window.closed and self._is_up(window)

    def _spell_before(self, window: Window) -> list[Window]:
        """Newest first."""
        spell: list[Window] = []
        if window.metric == DAYS_OVER or metric_named(window.metric).parts or window.limit is None:
            return spell
        reach = Span(window.slot.start - _SPELL_MEMORY_MINUTES, window.slot.start)
        for each in reversed(self._siblings(window, reach)):
            follows = spell[-1] if spell else window
            is_joined = each.window.slot.end == follows.slot.start and each.window.limit == window.limit
            if not (is_joined and self._is_up(each.window)):
                break
            spell.append(each.window)
        return spell

    def _siblings(self, window: Window, span: Span) -> list[StoredWindow]:
        return [
            each
            for each in self.store.windows.during(self.station.id, span)
            if each.window.key[1:] == window.key[1:] and each.window.moved_s == window.moved_s
        ]

    def _is_up(self, window: Window) -> bool:
        if window.limit is None or window.value is None:
            return window.is_exceedance
        return window.value > (window.limit.warning or window.limit.level) - _HYSTERESIS_DB

    def _posted(self, window: Window) -> Tier:
        return next(
            (
                tier
                for tier, kind in _KINDS.items()
                if self.store.outbox.has(self._id(kind, _identity(window), tier))
            ),
            Tier.NONE,
        )

    def _was_warned(self, window: Window) -> bool:
        return window.warned_ns is not None and self.store.outbox.has(self._id("budget", window.warned_ns))

    def _announced(self, window: Window) -> Tier:
        return max(window.tier, self._posted(window))

    def _episodes(self, window: Window, now_ns: int) -> None:
        """One message when an episode begins, one each time it gets graver, and one with its count at the end."""
        for holder, episode in self._episodes_near(window):
            which = (window.key[1:], episode.start_ns, episode.tier)
            number = holder.exceedance_id if episode.tier >= Tier.EXCEEDED else None
            was_announced = self.store.outbox.has(self._id("episode", *which))
            if now_ns - episode.end_ns <= PAUSE_NS:
                if not was_announced:
                    message = messages.episode_began(self.site, self.station, holder.window, episode)
                    self._post(
                        ("episode", *which),
                        episode.tier,
                        episode.end_ns,
                        message,
                        [("episode", *which[:2], tier) for tier in _KINDS if tier < episode.tier],
                        exceedance_id=number,
                    )
            elif episode.blows > 1 or not was_announced:
                # A file that comes late can bring a worse blow, and that is news too.
                what = ("episode_end", *which, episode.worst.time_ns)
                message = messages.episode_ended(self.site, self.station, holder.window, episode)
                self._post(
                    what,
                    episode.tier,
                    episode.end_ns + PAUSE_NS,
                    message,
                    exceedance_id=number,
                    is_all_clear=was_announced,
                )

    def _episodes_near(self, window: Window) -> list[tuple[StoredWindow, Episode]]:
        """Each whole, with the window that holds its worst blow."""
        span = Span(window.slot.start - 60, window.slot.end)
        while True:
            siblings = self._siblings(window, span)
            episodes = joined(episode for each in siblings for episode in each.window.episodes)
            start_ns, end_ns = span.ns
            if (
                not episodes
                or start_ns + PAUSE_NS < episodes[0].start_ns <= episodes[-1].end_ns < end_ns - PAUSE_NS
            ):
                break
            span = Span.around(
                min(start_ns, episodes[0].start_ns - 4 * PAUSE_NS),
                max(end_ns, episodes[-1].end_ns + 4 * PAUSE_NS),
            )
        holders = {episode.worst: each for each in siblings for episode in each.window.episodes}
        return [(holders[episode.worst], episode) for episode in episodes]


def _identity(window: Window) -> tuple[object, ...]:
    """A move in a slot's first minute gives the new receptor's window the key that the old one's alerts used."""
    return window.key if window.moved_s is None else (*window.key, window.moved_s)
