# This data is model-written.
- name: lru_cache
  function: LruCache.put
  module: |
    class LruCache:
        """A cache of limited size that evicts the least recently used key."""

        def __init__(self, capacity: int) -> None:
            """Start empty. Raise ValueError if capacity is below 1."""
            if capacity < 1:
                raise ValueError("capacity must be at least 1")
            self._capacity = capacity
            self._items: dict[str, int] = {}

        def get(self, key: str) -> int | None:
            """Return the key's value and make it the most recently used; None if absent."""
            if key not in self._items:
                return None
            self._items[key] = self._items.pop(key)
            return self._items[key]

        def put(self, key: str, value: int) -> str | None:
            """Store the value and make the key, new or not, the most recently used.

            If that exceeds the capacity, evict the least recently used key and
            return it. Otherwise return None.
            """
            BODY

        def keys(self) -> list[str]:
            """Return the keys from least to most recently used."""
            return list(self._items)
  right: |
    self._items.pop(key, None)
    self._items[key] = value
    if len(self._items) <= self._capacity:
        return None
    oldest = next(iter(self._items))
    del self._items[oldest]
    return oldest
  buggy: |
    self._items[key] = value
    if len(self._items) <= self._capacity:
        return None
    oldest = next(iter(self._items))
    del self._items[oldest]
    return oldest
  differs: |
    c = LruCache(2)
    c.put("a", 1)
    c.put("b", 2)
    c.put("a", 3)
    c.keys()
  test: |
    from itertools import product

    for capacity in (1, 2, 3):
        for keys in product(["", "a", "b", "c"], repeat=5):
            for read in (False, True):
                cache, order, values = LruCache(capacity), [], {}
                for i, key in enumerate(keys):
                    values[key] = i // 2
                    order = [k for k in order if k != key] + [key]
                    evicted = order.pop(0) if len(order) > capacity else None
                    assert cache.put(key, i // 2) == evicted
                    assert cache.keys() == order
                    if read:
                        assert cache.get(order[0]) == values[order[0]]
                        order.append(order.pop(0))
                for key in set(keys):
                    assert cache.get(key) == (values[key] if key in order else None)
- name: shopping_cart
  function: Cart.remove
  module: |
    class Cart:
        """A shopping cart with prices in whole cents."""

        def __init__(self) -> None:
            """Start empty."""
            self._counts: dict[tuple[str, int], int] = {}
            self._total = 0

        def add(self, item: str, price: int, quantity: int = 1) -> None:
            """Add units to the line for this item and price.

            Raise ValueError if price is negative or quantity is below 1.
            """
            if price < 0 or quantity < 1:
                raise ValueError("bad price or quantity")
            self._counts[item, price] = self._counts.get((item, price), 0) + quantity
            self._total += price * quantity

        def remove(self, item: str, price: int, quantity: int = 1) -> int:
            """Remove up to quantity units of this item and price; return how many went.

            The total falls by the price of the units removed, and an emptied line
            disappears. Return 0 if there is no such line. Raise ValueError,
            changing nothing, whenever quantity is below 1.
            """
            BODY

        def lines(self) -> list[tuple[str, int, int]]:
            """Return the (item, price, quantity) lines, sorted."""
            return sorted((item, price, n) for (item, price), n in self._counts.items())

        def total(self) -> int:
            """Return the price of everything in the cart."""
            return self._total
  right: |
    if quantity < 1:
        raise ValueError("quantity must be at least 1")
    line = (item, price)
    if line not in self._counts:
        return 0
    removed = min(quantity, self._counts[line])
    self._counts[line] -= removed
    if self._counts[line] == 0:
        del self._counts[line]
    self._total -= price * removed
    return removed
  buggy: |
    if quantity < 1:
        raise ValueError("quantity must be at least 1")
    line = (item, price)
    if line not in self._counts:
        return 0
    removed = min(quantity, self._counts[line])
    self._counts[line] -= removed
    if self._counts[line] == 0:
        del self._counts[line]
    self._total -= price * quantity
    return removed
  differs: |
    c = Cart()
    c.add("tea", 300, 2)
    c.remove("tea", 300, 5)
    c.total()
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    for price in (0, 1, 300):
        for held in range(5):
            for quantity in range(1, 7):
                cart = Cart()
                cart.add("jam", price, 2)
                cart.add("tea", 999)
                if held:
                    cart.add("tea", price, held)
                left = held
                for _ in range(3):
                    assert raises(ValueError, cart.remove, "tea", price, 0)
                    assert raises(ValueError, cart.remove, "tea", price, -1)
                    assert cart.remove("tea", price, quantity) == min(left, quantity)
                    left = max(0, left - quantity)
                    line = [("tea", price, left)] if left else []
                    assert cart.lines() == [("jam", price, 2), *line, ("tea", 999, 1)]
                    assert cart.total() == 999 + price * (2 + left)
                assert cart.remove("jam", price) == 1
    assert Cart().remove("tea", 1) == 0
- name: rate_limiter
  function: RateLimiter.allow
  module: |
    class RateLimiter:
        """A sliding-window rate limiter, with a separate allowance for each client."""

        def __init__(self, limit: int, window: int) -> None:
            """Allow limit requests per window seconds. Raise ValueError if either is below 1."""
            if limit < 1 or window < 1:
                raise ValueError("limit and window must be at least 1")
            self._limit = limit
            self._window = window
            self._times: dict[str, list[int]] = {}
            self._latest: int | None = None

        def allow(self, client: str, now: int) -> bool:
            """Accept the request if the client has fewer than limit that still count.

            A request accepted at time t counts while now - t < window; a refused
            one never counts. Return whether it was accepted. Raise ValueError,
            changing nothing, if now is earlier than in any previous call of allow.
            """
            BODY

        def remaining(self, client: str, now: int) -> int:
            """Return the client's unused allowance at now, or at the latest allow if later."""
            if self._latest is not None:
                now = max(now, self._latest)
            return self._limit - sum(now - t < self._window for t in self._times.get(client, []))
  right: |
    if self._latest is not None and now < self._latest:
        raise ValueError("time went backwards")
    self._latest = now
    recent = [t for t in self._times.get(client, []) if now - t < self._window]
    self._times[client] = recent
    if len(recent) >= self._limit:
        return False
    recent.append(now)
    return True
  buggy: |
    if self._latest is not None and now < self._latest:
        raise ValueError("time went backwards")
    self._latest = now
    recent = [t for t in self._times.get(client, []) if now - t <= self._window]
    self._times[client] = recent
    if len(recent) >= self._limit:
        return False
    recent.append(now)
    return True
  differs: |
    r = RateLimiter(1, 10)
    r.allow("a", 0)
    r.allow("a", 10)
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    from itertools import product

    for limit, window, start in product((1, 2, 3), (1, 3), (-2, 0)):
        for steps in product([("a", 0), ("a", 1), ("a", 3), ("b", 0), ("b", 2)], repeat=4):
            limiter, accepted, now = RateLimiter(limit, window), [], start
            for client, gap in steps:
                now += gap
                used = sum(c == client and now - t < window for c, t in accepted)
                assert limiter.allow(client, now) is (used < limit)
                if used < limit:
                    accepted.append((client, now))
                assert raises(ValueError, limiter.allow, "c", now - 2)
                assert raises(ValueError, limiter.allow, client, now - 1)
                for who, at in product("abc", (now, now + 1, now + window)):
                    used = sum(c == who and at - t < window for c, t in accepted)
                    assert limiter.remaining(who, at) == limit - used
- name: line_parser
  function: LineParser.feed
  module: |
    class LineParser:
        """An incremental parser that splits text arriving in chunks into lines."""

        def __init__(self) -> None:
            """Start with nothing pending."""
            self._buffer = ""
            self._count = 0

        def feed(self, chunk: str) -> list[str]:
            """Return the lines that this chunk completes, empty ones too, without endings.

            A line ends with LF or CR LF, even if that pair is split between chunks.
            Any other CR is ordinary text. Text after the last LF stays pending.
            """
            BODY

        def pending(self) -> str:
            """Return the text fed since the last LF."""
            return self._buffer

        def line_count(self) -> int:
            """Return how many lines have been completed so far."""
            return self._count
  right: |
    *lines, self._buffer = (self._buffer + chunk).split("\n")
    self._count += len(lines)
    return [line.removesuffix("\r") for line in lines]
  buggy: |
    *lines, self._buffer = chunk.split("\n")
    self._count += len(lines)
    return [line.removesuffix("\r") for line in lines]
  differs: |
    p = LineParser()
    p.feed("hel")
    p.feed("lo\n")
  test: |
    from itertools import product

    for chars in product("a \r\n", repeat=5):
        text = "".join(chars)
        for i, j in ((0, 5), (1, 2), (2, 2), (2, 4), (3, 4)):
            parser, seen, lines = LineParser(), "", []
            for chunk in (text[:i], text[i:j], text[j:]):
                seen += chunk
                lines += parser.feed(chunk)
                *expected, rest = seen.replace("\r\n", "\n").split("\n")
                assert lines == expected
                assert parser.pending() == rest
                assert parser.line_count() == len(expected)
    assert LineParser().feed("A\x0cb\u2028c\n") == ["A\x0cb\u2028c"]
- name: undo_editor
  function: Editor.insert
  module: |
    class Editor:
        """A text buffer with undo and redo."""

        def __init__(self, text: str = "") -> None:
            """Start with this text and no history."""
            self._text = text
            self._undo: list[str] = []
            self._redo: list[str] = []

        def insert(self, position: int, text: str) -> None:
            """Insert text at position as one undo step, and discard all redo steps.

            Raise IndexError, changing nothing, unless position is from 0 to the
            buffer's length inclusive. Otherwise an empty text changes nothing,
            not even the history.
            """
            BODY

        def undo(self) -> bool:
            """Take back the latest step; return False if there is none."""
            if not self._undo:
                return False
            self._redo.append(self._text)
            self._text = self._undo.pop()
            return True

        def redo(self) -> bool:
            """Restore the latest undone step; return False if there is none."""
            if not self._redo:
                return False
            self._undo.append(self._text)
            self._text = self._redo.pop()
            return True

        def text(self) -> str:
            """Return the current text."""
            return self._text
  right: |
    if not 0 <= position <= len(self._text):
        raise IndexError("position out of range")
    if not text:
        return
    self._undo.append(self._text)
    self._redo.clear()
    self._text = self._text[:position] + text + self._text[position:]
  buggy: |
    if not 0 <= position <= len(self._text):
        raise IndexError("position out of range")
    if not text:
        return
    self._undo.append(self._text)
    self._text = self._text[:position] + text + self._text[position:]
  differs: |
    e = Editor()
    e.insert(0, "a")
    e.undo()
    e.insert(0, "b")
    e.redo()
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    for start in ("", "a", "abc"):
        for position in range(len(start) + 1):
            e = Editor(start)
            changed = start[:position] + "X " + start[position:]
            assert e.insert(position, "X ") is None and e.text() == changed
            e.insert(0, "z")
            assert e.undo() and e.text() == changed
            assert e.undo() and e.text() == start
            assert e.insert(position, "") is None
            for bad in (-1, len(start) + 1):
                assert raises(IndexError, e.insert, bad, "q")
                assert raises(IndexError, e.insert, bad, "")
            assert e.text() == start and not e.undo()
            assert e.redo() and e.text() == changed
            assert e.redo() and e.text() == "z" + changed
            assert e.undo() and e.undo()
            e.insert(0, " ")
            assert not e.redo() and e.text() == " " + start
            assert e.undo() and e.text() == start and not e.undo()
- name: interval_set
  function: IntervalSet.add
  module: |
    class IntervalSet:
        """A set of integers kept as sorted half-open ranges that never overlap or touch."""

        def __init__(self) -> None:
            """Start empty."""
            self._ranges: list[tuple[int, int]] = []

        def add(self, start: int, end: int) -> None:
            """Add the integers from start up to but excluding end, keeping all present ones.

            Ranges that overlap or touch merge into one. Raise ValueError, changing
            nothing, unless start < end.
            """
            BODY

        def contains(self, number: int) -> bool:
            """Return whether the number is in the set."""
            return any(low <= number < high for low, high in self._ranges)

        def ranges(self) -> list[tuple[int, int]]:
            """Return the (start, end) ranges in ascending order."""
            return list(self._ranges)
  right: |
    if start >= end:
        raise ValueError("start must be below end")
    kept = []
    for low, high in self._ranges:
        if high < start or low > end:
            kept.append((low, high))
        else:
            start = min(start, low)
            end = max(end, high)
    self._ranges = sorted(kept + [(start, end)])
  buggy: |
    if start >= end:
        raise ValueError("start must be below end")
    kept = []
    for low, high in self._ranges:
        if high < start or low > end:
            kept.append((low, high))
        else:
            start = min(start, low)
            end = high
    self._ranges = sorted(kept + [(start, end)])
  differs: |
    s = IntervalSet()
    s.add(1, 4)
    s.add(3, 8)
    s.ranges()
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    from itertools import combinations, product

    for spans in product(combinations(range(-2, 5), 2), repeat=3):
        s, numbers = IntervalSet(), set()
        for start, end in spans:
            assert s.add(start, end) is None
            numbers.update(range(start, end))
            assert raises(ValueError, s.add, start, start)
            assert raises(ValueError, s.add, end, start)
            starts = sorted(n for n in numbers if n - 1 not in numbers)
            ends = sorted(n + 1 for n in numbers if n + 1 not in numbers)
            assert s.ranges() == list(zip(starts, ends))
        assert {n for n in range(-3, 6) if s.contains(n)} == numbers
- name: ledger
  function: Ledger.transfer
  module: |
    class Ledger:
        """Named accounts holding whole cents. An unknown account holds 0."""

        def __init__(self) -> None:
            """Start with no money in any account."""
            self._balances: dict[str, int] = {}

        def deposit(self, account: str, amount: int) -> None:
            """Add amount to the account. Raise ValueError if amount is below 1."""
            if amount < 1:
                raise ValueError("amount must be positive")
            self._balances[account] = self.balance(account) + amount

        def transfer(self, source: str, target: str, amount: int) -> bool:
            """Move amount from source to target and return True.

            Return False, changing nothing, if source holds less than amount.
            Raise ValueError first, changing nothing, if amount is below 1 or the
            two accounts are the same.
            """
            BODY

        def balance(self, account: str) -> int:
            """Return what the account holds."""
            return self._balances.get(account, 0)
  right: |
    if amount < 1 or source == target:
        raise ValueError("invalid transfer")
    if self.balance(source) < amount:
        return False
    self._balances[source] -= amount
    self._balances[target] = self.balance(target) + amount
    return True
  buggy: |
    if amount < 1 or source == target:
        raise ValueError("invalid transfer")
    if self.balance(source) <= amount:
        return False
    self._balances[source] -= amount
    self._balances[target] = self.balance(target) + amount
    return True
  differs: |
    b = Ledger()
    b.deposit("ann", 50)
    b.transfer("ann", "bob", 50)
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    from itertools import product

    for a, b, amount in product(range(6), range(3), range(1, 7)):
        ledger = Ledger()
        for account, held in (("a", a), ("b", b), ("c", 9)):
            if held:
                ledger.deposit(account, held)
        for _ in range(3):
            for bad in (("a", "b", 0), ("a", "b", -1), ("a", "a", amount)):
                assert raises(ValueError, ledger.transfer, *bad)
            assert ledger.transfer("a", "b", amount) is (a >= amount)
            if a >= amount:
                a, b = a - amount, b + amount
            assert [ledger.balance(x) for x in "abc"] == [a, b, 9]
- name: task_queue
  function: TaskQueue.pop
  module: |
    class TaskQueue:
        """A queue of named tasks with priorities."""

        def __init__(self) -> None:
            """Start empty."""
            self._tasks: list[tuple[str, int]] = []

        def push(self, name: str, priority: int) -> None:
            """Queue a task. The same name may be queued more than once."""
            self._tasks.append((name, priority))

        def pop(self) -> str:
            """Remove the one task with the largest priority and return its name.

            Among equal priorities the earliest pushed goes first. The other tasks
            keep their order. Raise IndexError if the queue is empty.
            """
            BODY

        def waiting(self) -> list[str]:
            """Return the queued names in the order they were pushed."""
            return [name for name, _ in self._tasks]
  right: |
    if not self._tasks:
        raise IndexError("queue is empty")
    best = 0
    for index, (_, priority) in enumerate(self._tasks):
        if priority > self._tasks[best][1]:
            best = index
    return self._tasks.pop(best)[0]
  buggy: |
    if not self._tasks:
        raise IndexError("queue is empty")
    best = 0
    for index, (_, priority) in enumerate(self._tasks):
        if priority >= self._tasks[best][1]:
            best = index
    return self._tasks.pop(best)[0]
  differs: |
    q = TaskQueue()
    q.push("a", 1)
    q.push("b", 1)
    q.pop()
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    from itertools import product

    for names in ("bdac", "abab", "aaaa"):
        for priorities in product((-2, -1, 0, 3), repeat=4):
            queue, tasks = TaskQueue(), list(zip(names, priorities))
            for task in tasks:
                queue.push(*task)
            for step in range(5):
                first = sorted(tasks, key=lambda task: -task[1])[0]
                tasks.remove(first)
                assert queue.pop() == first[0]
                assert queue.waiting() == [name for name, _ in tasks]
                if step == 1:
                    queue.push("late", 0)
                    tasks.append(("late", 0))
            assert raises(IndexError, queue.pop)
    assert raises(IndexError, TaskQueue().pop)
- name: poll
  function: Poll.vote
  module: |
    class Poll:
        """A poll in which each voter has one vote and may change it."""

        def __init__(self) -> None:
            """Start with no votes."""
            self._choices: dict[str, str] = {}
            self._tally: dict[str, int] = {}

        def vote(self, voter: str, option: str) -> str | None:
            """Record the vote and return the voter's previous option, or None.

            The previous vote no longer counts. Raise ValueError, changing nothing,
            if option is the empty string.
            """
            BODY

        def results(self) -> dict[str, int]:
            """Return the number of votes of each option that has at least one."""
            return {option: n for option, n in self._tally.items() if n > 0}

        def turnout(self) -> int:
            """Return how many different voters have voted."""
            return len(self._choices)
  right: |
    if not option:
        raise ValueError("option must not be empty")
    previous = self._choices.get(voter)
    self._choices[voter] = option
    self._tally[option] = self._tally.get(option, 0) + 1
    if previous is not None:
        self._tally[previous] -= 1
    return previous
  buggy: |
    if not option:
        raise ValueError("option must not be empty")
    previous = self._choices.get(voter)
    self._choices[voter] = option
    self._tally[option] = self._tally.get(option, 0) + 1
    if previous is not None and previous != option:
        self._tally[previous] -= 1
    return previous
  differs: |
    p = Poll()
    p.vote("ann", "tea")
    p.vote("ann", "tea")
    p.results()
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    from collections import Counter
    from itertools import product

    for votes in product(product(("", "ann", "Ann"), ("x", "X", " ")), repeat=4):
        poll, choices = Poll(), {}
        for voter, option in votes:
            assert poll.vote(voter, option) == choices.get(voter)
            choices[voter] = option
            assert raises(ValueError, poll.vote, voter, "")
            assert raises(ValueError, poll.vote, "new", "")
            assert poll.results() == dict(Counter(choices.values()))
            assert poll.turnout() == len(choices)
- name: seat_row
  function: SeatRow.reserve
  module: |
    class SeatRow:
        """A row of seats numbered from 0, reserved in adjacent blocks."""

        def __init__(self, size: int) -> None:
            """Start with size free seats. Raise ValueError unless size is from 1 to 500."""
            if not 1 <= size <= 500:
                raise ValueError("size must be from 1 to 500")
            self._size = size
            self._taken: set[int] = set()

        def reserve(self, count: int) -> int | None:
            """Take the lowest block of count adjacent free seats; return its first seat.

            Return None, changing nothing, only if there is no such block. Raise
            ValueError, changing nothing, if count is below 1.
            """
            BODY

        def release(self, seat: int) -> None:
            """Free the seat; do nothing if it is not taken."""
            self._taken.discard(seat)

        def free_seats(self) -> list[int]:
            """Return the free seats in ascending order."""
            return [seat for seat in range(self._size) if seat not in self._taken]
  right: |
    if count < 1:
        raise ValueError("count must be at least 1")
    for first in range(self._size - count + 1):
        block = range(first, first + count)
        if self._taken.isdisjoint(block):
            self._taken.update(block)
            return first
    return None
  buggy: |
    if count < 1:
        raise ValueError("count must be at least 1")
    for first in range(self._size - count):
        block = range(first, first + count)
        if self._taken.isdisjoint(block):
            self._taken.update(block)
            return first
    return None
  differs: |
    r = SeatRow(4)
    r.reserve(2)
    r.reserve(2)
  test: |
    def raises(kind, call, *args):
        try:
            call(*args)
        except kind:
            return True
        return False

    from itertools import product

    for size in range(1, 8):
        for marks, count in product(product(".x", repeat=size), range(1, size + 2)):
            row, plan = SeatRow(size), "".join(marks)
            assert row.reserve(size) == 0
            for seat, mark in enumerate(plan):
                if mark == ".":
                    row.release(seat)
            for _ in range(2):
                assert raises(ValueError, row.reserve, 0)
                assert raises(ValueError, row.reserve, -1)
                first = plan.find("." * count)
                assert row.reserve(count) == (first if first >= 0 else None)
                plan = plan.replace("." * count, "x" * count, 1)
                assert row.free_seats() == [i for i, m in enumerate(plan) if m == "."]
