# This data is model-written.
- name: shipping_rate_table
  function: shipping_cost
  before: |
    def shipping_cost(zone: str, parcels: int) -> int:
        if zone == "local":
            rate = 350
        elif zone == "national":
            rate = 690
        elif zone == "europe":
            rate = 1250
        else:
            raise ValueError(f"unknown zone: {zone}")
        return rate * parcels
  after: |
    def shipping_cost(zone: str, parcels: int) -> int:
        rates = {"local": 350, "national": 690, "europe": 1250}
        if zone not in rates:
            raise ValueError(f"unknown zone: {zone}")
        return rates[zone] * parcels
- name: duration_fstring
  function: format_duration
  before: |
    def format_duration(seconds: int) -> str:
        """Format a number of seconds as H:MM:SS."""
        if seconds < 0:
            raise ValueError("duration must not be negative")
        hours = seconds // 3600
        minutes = seconds % 3600 // 60
        return "%d:%02d:%02d" % (hours, minutes, seconds % 60)
  after: |
    def format_duration(seconds: int) -> str:
        """Format a number of seconds as H:MM:SS."""
        if seconds < 0:
            raise ValueError("duration must not be negative")
        minutes, secs = divmod(seconds, 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours}:{minutes:02d}:{secs:02d}"
- name: emails_comprehension
  function: active_emails
  before: |
    def active_emails(users):
        emails = []
        for user in users:
            if user.get("active"):
                if user.get("email"):
                    emails.append(user["email"].lower())
        return emails
  after: |
    def active_emails(users):
        return [
            user["email"].lower()
            for user in users
            if user.get("active") and user.get("email")
        ]
- name: ratio_recursion_to_loop
  function: common_divisor
  before: |
    def common_divisor(a: int, b: int) -> int:
        if b == 0:
            return abs(a)
        return common_divisor(b, a % b)
  after: |
    def common_divisor(a: int, b: int) -> int:
        while b != 0:
            a, b = b, a % b
        return abs(a)
- name: slug_regex
  function: slugify
  before: |
    import re


    def slugify(title):
        slug = title.lower()
        slug = re.sub(r"[^a-z0-9]", "-", slug)
        slug = re.sub(r"-+", "-", slug)
        return slug.strip("-")
  after: |
    import re


    def slugify(title):
        return "-".join(re.findall(r"[a-z0-9]+", title.lower()))
- name: invoice_decimal
  function: invoice_total
  before: |
    from decimal import ROUND_HALF_UP, Decimal

    CENT = Decimal("0.01")


    def invoice_total(lines: list[tuple[Decimal, int]], tax_rate: Decimal) -> Decimal:
        """Return the total with tax, rounded half up to whole cents."""
        total = Decimal(0)
        for line in lines:
            total += line[0] * line[1]
        total = total + total * tax_rate
        return total.quantize(CENT, rounding=ROUND_HALF_UP)
  after: |
    from decimal import ROUND_HALF_UP, Decimal

    CENT = Decimal("0.01")


    def invoice_total(lines: list[tuple[Decimal, int]], tax_rate: Decimal) -> Decimal:
        """Return the total with tax, rounded half up to whole cents."""
        net = sum((price * quantity for price, quantity in lines), Decimal(0))
        tax = net * tax_rate
        return (net + tax).quantize(CENT, rounding=ROUND_HALF_UP)
- name: next_working_day
  function: next_working_day
  before: |
    from datetime import date, timedelta


    def next_working_day(day: date, holidays: set[date]) -> date:
        while True:
            day = day + timedelta(days=1)
            if day.weekday() == 5 or day.weekday() == 6:
                continue
            if day in holidays:
                continue
            return day
  after: |
    from datetime import date, timedelta


    def next_working_day(day: date, holidays: set[date]) -> date:
        step = timedelta(days=1)
        candidate = day + step
        while candidate.weekday() >= 5 or candidate in holidays:
            candidate += step
        return candidate
- name: age_tuple_compare
  function: age_on
  before: |
    def age_on(born, today):
        years = today.year - born.year
        if today.month < born.month:
            years -= 1
        elif today.month == born.month and today.day < born.day:
            years -= 1
        return years
  after: |
    def age_on(born, today):
        before_birthday = (today.month, today.day) < (born.month, born.day)
        return today.year - born.year - int(before_birthday)
- name: batches_generator
  function: batches
  before: |
    def batches(items, size):
        """Yield lists of at most size items, in order."""
        if size < 1:
            raise ValueError("size must be at least 1")
        batch = []
        for item in items:
            batch.append(item)
            if len(batch) < size:
                continue
            yield batch
            batch = []
        if len(batch) > 0:
            yield batch
  after: |
    def batches(items, size):
        """Yield lists of at most size items, in order."""
        if size < 1:
            raise ValueError("size must be at least 1")
        batch = []
        for item in items:
            batch.append(item)
            if len(batch) >= size:
                yield batch
                batch = []
        if batch:
            yield batch
- name: settings_varargs
  function: merge_settings
  before: |
    def merge_settings(*layers, **overrides):
        merged = {}
        for layer in layers:
            for key in layer:
                if layer[key] is not None:
                    merged[key] = layer[key]
        for key in overrides:
            if overrides[key] is not None:
                merged[key] = overrides[key]
        return merged
  after: |
    def merge_settings(*layers, **overrides):
        merged = {}
        for layer in (*layers, overrides):
            merged.update({k: v for k, v in layer.items() if v is not None})
        return merged
- name: cached_header_name
  function: canonical_header
  before: |
    from functools import lru_cache


    @lru_cache(maxsize=256)
    def canonical_header(name: str) -> str:
        parts = []
        for part in name.strip().replace("_", "-").split("-"):
            parts.append(part.capitalize())
        return "-".join(parts)
  after: |
    from functools import lru_cache


    @lru_cache(maxsize=256)
    def canonical_header(name: str) -> str:
        dashed = name.strip().replace("_", "-")
        return "-".join(map(str.capitalize, dashed.split("-")))
- name: permissions_sets
  function: missing_permissions
  before: |
    def missing_permissions(required: set[str], granted: set[str]) -> list[str]:
        missing = []
        if "admin" not in granted:
            for permission in required:
                if permission not in granted:
                    missing.append(permission)
        missing.sort()
        return missing
  after: |
    def missing_permissions(required: set[str], granted: set[str]) -> list[str]:
        if "admin" in granted:
            return []
        return sorted(required - granted)
- name: weighted_mean_floats
  function: weighted_mean
  before: |
    def weighted_mean(values: list[float], weights: list[float]) -> float:
        if len(values) != len(weights):
            raise ValueError("values and weights differ in length")
        top = 0.0
        bottom = 0.0
        for i in range(len(values)):
            top = top + values[i] * weights[i]
            bottom = bottom + weights[i]
        if bottom == 0:
            return 0.0
        else:
            return top / bottom
  after: |
    def weighted_mean(values: list[float], weights: list[float]) -> float:
        if len(values) != len(weights):
            raise ValueError("values and weights differ in length")
        weighted = total_weight = 0.0
        for value, weight in zip(values, weights):
            weighted += value * weight
            total_weight += weight
        return weighted / total_weight if total_weight else 0.0
- name: username_early_returns
  function: username_problem
  before: |
    def username_problem(name, taken=()):
        problem = None
        if len(name) >= 3:
            if name[0].isalpha():
                if name.lower() in taken:
                    problem = "already taken"
            else:
                problem = "must start with a letter"
        else:
            problem = "too short"
        return problem
  after: |
    def username_problem(name, taken=()):
        if len(name) < 3:
            return "too short"
        if not name[0].isalpha():
            return "must start with a letter"
        if name.lower() in taken:
            return "already taken"
        return None
- name: csv_extracted_helper
  function: csv_line
  before: |
    def csv_line(fields: list[str]) -> str:
        cells = []
        for field in fields:
            if "," in field or '"' in field or "\n" in field:
                field = '"' + field.replace('"', '""') + '"'
            cells.append(field)
        return ",".join(cells)
  after: |
    def _quote(field: str) -> str:
        if any(char in field for char in ',"\n'):
            return '"' + field.replace('"', '""') + '"'
        return field


    def csv_line(fields: list[str]) -> str:
        return ",".join(_quote(field) for field in fields)
- name: group_setdefault
  function: group_by_extension
  before: |
    def group_by_extension(filenames):
        groups = {}
        for filename in filenames:
            if "." in filename:
                extension = filename.split(".")[-1].lower()
            else:
                extension = ""
            if extension not in groups:
                groups[extension] = []
            groups[extension].append(filename)
        return groups
  after: |
    def group_by_extension(filenames):
        groups = {}
        for filename in filenames:
            _, dot, suffix = filename.rpartition(".")
            extension = suffix.lower() if dot else ""
            groups.setdefault(extension, []).append(filename)
        return groups
- name: defaults_in_place
  function: fill_defaults
  before: |
    def fill_defaults(config, defaults):
        """Add the missing keys to config in place and return their names."""
        added = []
        for key in defaults.keys():
            if key not in config.keys():
                config[key] = defaults[key]
                added.append(key)
        return added
  after: |
    def fill_defaults(config, defaults):
        """Add the missing keys to config in place and return their names."""
        missing = {key: value for key, value in defaults.items() if key not in config}
        config.update(missing)
        return list(missing)
- name: version_regex_groups
  function: parse_version
  before: |
    import re

    VERSION = re.compile(r"v?(\d+)\.(\d+)(?:\.(\d+))?")


    def parse_version(text: str) -> tuple[int, int, int]:
        match = VERSION.fullmatch(text.strip())
        if match:
            patch = 0
            if match.group(3) is not None:
                patch = int(match.group(3))
            return int(match.group(1)), int(match.group(2)), patch
        raise ValueError("not a version: %r" % text)
  after: |
    import re

    VERSION = re.compile(r"v?(\d+)\.(\d+)(?:\.(\d+))?")


    def parse_version(text: str) -> tuple[int, int, int]:
        if (match := VERSION.fullmatch(text.strip())) is None:
            raise ValueError(f"not a version: {text!r}")
        major, minor, patch = map(int, match.groups("0"))
        return major, minor, patch
- name: nested_lookup_loop
  function: dig
  before: |
    def dig(data, keys, default=None):
        if not keys:
            return data
        if not isinstance(data, dict) or keys[0] not in data:
            return default
        return dig(data[keys[0]], keys[1:], default)
  after: |
    def dig(data, keys, default=None):
        for key in keys:
            if not isinstance(data, dict) or key not in data:
                return default
            data = data[key]
        return data
- name: log_line_kwargs
  function: log_line
  before: |
    def log_line(level: str, *words: str, **fields: int) -> str:
        line = "[%s]" % level.upper()
        for word in words:
            line += " " + word
        for key in sorted(fields):
            line += " %s=%s" % (key, fields[key])
        return line
  after: |
    def log_line(level: str, *words: str, **fields: int) -> str:
        pairs = [f"{key}={value}" for key, value in sorted(fields.items())]
        return " ".join([f"[{level.upper()}]", *words, *pairs])
- name: account_guard_clauses
  function: Account.withdraw
  before: |
    class Account:
        def __init__(self, balance: int = 0, overdraft: int = 0) -> None:
            self.balance = balance
            self.overdraft = overdraft
            self.history: list[int] = []

        def deposit(self, amount: int) -> None:
            self.balance += amount
            self.history.append(amount)

        def withdraw(self, amount: int) -> int:
            if amount > 0:
                if self.balance - amount >= -self.overdraft:
                    self.balance = self.balance - amount
                    self.history.append(-amount)
                    return self.balance
                else:
                    raise ValueError("insufficient funds")
            else:
                raise ValueError("amount must be positive")
  after: |
    class Account:
        def __init__(self, balance: int = 0, overdraft: int = 0) -> None:
            self.balance = balance
            self.overdraft = overdraft
            self.history: list[int] = []

        def deposit(self, amount: int) -> None:
            self.balance += amount
            self.history.append(amount)

        def withdraw(self, amount: int) -> int:
            if amount <= 0:
                raise ValueError("amount must be positive")
            if amount > self.balance + self.overdraft:
                raise ValueError("insufficient funds")
            self.balance -= amount
            self.history.append(-amount)
            return self.balance
- name: stockroom_take
  function: Stockroom.take
  before: |
    class Stockroom:
        def __init__(self, stock=None):
            self._stock = dict(stock or {})

        def receive(self, sku, count):
            self._stock[sku] = self._stock.get(sku, 0) + count

        def take(self, sku, count):
            if sku not in self._stock:
                return 0
            if self._stock[sku] > count:
                self._stock[sku] -= count
                return count
            taken = self._stock[sku]
            del self._stock[sku]
            return taken
  after: |
    class Stockroom:
        def __init__(self, stock=None):
            self._stock = dict(stock or {})

        def receive(self, sku, count):
            self._stock[sku] = self._stock.get(sku, 0) + count

        def take(self, sku, count):
            if sku not in self._stock:
                return 0
            left = self._stock[sku] - count
            if left > 0:
                self._stock[sku] = left
                return count
            return self._stock.pop(sku)
- name: recent_files_open
  function: RecentFiles.touch
  before: |
    class RecentFiles:
        def __init__(self):
            self._names = []

        def touch(self, name):
            if name in self._names:
                self._names.remove(name)
            self._names.insert(0, name)
            while len(self._names) > 4:
                self._names.pop()

        def names(self):
            return list(self._names)
  after: |
    class RecentFiles:
        def __init__(self):
            self._names = []

        def touch(self, name):
            others = [other for other in self._names if other != name]
            self._names = [name, *others[:3]]

        def names(self):
            return list(self._names)
- name: smoother_floats
  function: Smoother.update
  before: |
    class Smoother:
        """An exponential moving average."""

        def __init__(self, alpha: float = 0.5) -> None:
            self.alpha = alpha
            self.value: float | None = None
            self.samples = 0

        def update(self, sample: float) -> float:
            """Take in one sample and return the new average."""
            if self.value is None:
                self.value = sample
                self.samples += 1
                return self.value
            self.value = self.alpha * sample + (1 - self.alpha) * self.value
            self.samples += 1
            return self.value
  after: |
    class Smoother:
        """An exponential moving average."""

        def __init__(self, alpha: float = 0.5) -> None:
            self.alpha = alpha
            self.value: float | None = None
            self.samples = 0

        def update(self, sample: float) -> float:
            """Take in one sample and return the new average."""
            if self.value is not None:
                carried = (1 - self.alpha) * self.value
                sample = self.alpha * sample + carried
            self.value = sample
            self.samples += 1
            return sample
- name: ticket_transition_table
  function: Ticket.apply
  before: |
    class Ticket:
        def __init__(self):
            self.state = "open"
            self.log = []

        def apply(self, action):
            if self.state == "open" and action == "start":
                target = "active"
            elif self.state == "active" and action == "finish":
                target = "closed"
            elif self.state == "closed" and action == "reopen":
                target = "open"
            else:
                raise ValueError(f"cannot {action} when {self.state}")
            self.log.append((self.state, target))
            self.state = target
            return target
  after: |
    class Ticket:
        def __init__(self):
            self.state = "open"
            self.log = []

        def apply(self, action):
            transitions = {
                ("open", "start"): "active",
                ("active", "finish"): "closed",
                ("closed", "reopen"): "open",
            }
            target = transitions.get((self.state, action))
            if target is None:
                raise ValueError(f"cannot {action} when {self.state}")
            self.log.append((self.state, target))
            self.state = target
            return target
- name: bookings_any
  function: Cottage.book
  before: |
    from datetime import date


    class Cottage:
        def __init__(self) -> None:
            self._stays: list[tuple[date, date]] = []

        def book(self, arrive: date, leave: date) -> bool:
            if leave <= arrive:
                raise ValueError("leave must be after arrive")
            free = True
            for stay in self._stays:
                if not (leave <= stay[0] or arrive >= stay[1]):
                    free = False
            if free:
                self._stays.append((arrive, leave))
            return free

        def nights(self) -> int:
            return sum((end - start).days for start, end in self._stays)
  after: |
    from datetime import date


    class Cottage:
        def __init__(self) -> None:
            self._stays: list[tuple[date, date]] = []

        def book(self, arrive: date, leave: date) -> bool:
            if leave <= arrive:
                raise ValueError("leave must be after arrive")
            if any(arrive < end and start < leave for start, end in self._stays):
                return False
            self._stays.append((arrive, leave))
            return True

        def nights(self) -> int:
            return sum((end - start).days for start, end in self._stays)
- name: word_index_helper
  function: WordIndex.add
  before: |
    class WordIndex:
        def __init__(self):
            self._pages = {}

        def find(self, word):
            return sorted(self._pages.get(word.lower(), ()))

        def add(self, page, text):
            for word in text.split():
                word = word.strip(".,!?").lower()
                if word == "":
                    continue
                if word in self._pages:
                    self._pages[word].add(page)
                else:
                    self._pages[word] = {page}
  after: |
    class WordIndex:
        def __init__(self):
            self._pages = {}

        def find(self, word):
            return sorted(self._pages.get(word.lower(), ()))

        def add(self, page, text):
            for word in self._words(text):
                self._pages.setdefault(word, set()).add(page)

        @staticmethod
        def _words(text):
            cleaned = (word.strip(".,!?").lower() for word in text.split())
            return [word for word in cleaned if word]
- name: scoreboard_best
  function: Scoreboard.record
  before: |
    class Scoreboard:
        def __init__(self) -> None:
            self._best: dict[str, int] = {}

        def record(self, player: str, score: int) -> int:
            """Keep the player's best score and return their rank, 1 being the top."""
            if player not in self._best:
                self._best[player] = score
            elif score > self._best[player]:
                self._best[player] = score
            rank = 1
            for other in self._best:
                if self._best[other] > self._best[player]:
                    rank += 1
            return rank

        def players(self) -> list[str]:
            return sorted(self._best)
  after: |
    class Scoreboard:
        def __init__(self) -> None:
            self._best: dict[str, int] = {}

        def record(self, player: str, score: int) -> int:
            """Keep the player's best score and return their rank, 1 being the top."""
            best = max(self._best.get(player, score), score)
            self._best[player] = best
            return 1 + sum(other > best for other in self._best.values())

        def players(self) -> list[str]:
            return sorted(self._best)
- name: outbox_drain
  function: Outbox.drain
  before: |
    class Outbox:
        def __init__(self, messages=()):
            self._pending = list(messages)
            self.sent = 0

        def put(self, message):
            self._pending.append(message)

        def drain(self, limit=10):
            if not isinstance(limit, int) or limit < 0:
                raise ValueError("limit must be a non-negative integer")
            batch = []
            while self._pending and len(batch) < limit:
                batch.append(self._pending.pop(0))
                self.sent += 1
            return batch
  after: |
    class Outbox:
        def __init__(self, messages=()):
            self._pending = list(messages)
            self.sent = 0

        def put(self, message):
            self._pending.append(message)

        def drain(self, limit=10):
            if not isinstance(limit, int) or limit < 0:
                raise ValueError("limit must be a non-negative integer")
            batch = self._pending[:limit]
            del self._pending[:limit]
            self.sent += len(batch)
            return batch
- name: unique_names_loop
  function: NameRegistry.claim
  before: |
    class NameRegistry:
        def __init__(self):
            self._used = set()

        def release(self, name):
            self._used.discard(name)

        def claim(self, name):
            if name not in self._used:
                self._used.add(name)
                return name
            n = 2
            while "%s (%d)" % (name, n) in self._used:
                n += 1
            result = "%s (%d)" % (name, n)
            self._used.add(result)
            return result
  after: |
    class NameRegistry:
        def __init__(self):
            self._used = set()

        def release(self, name):
            self._used.discard(name)

        def claim(self, name):
            candidate, n = name, 1
            while candidate in self._used:
                n += 1
                candidate = f"{name} ({n})"
            self._used.add(candidate)
            return candidate
