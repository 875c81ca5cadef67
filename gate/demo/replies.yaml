# Replies by function and purpose, given out in order and then again from the start.
# They are model-written for the demo, mistakes included; they are not a recording of a live run.

# Three samples in five are wrong in the same way.
page_count:
  plan:
    - '{"several_answers": false, "parameter": "items", "one_to_one": false}'
  inputs:
    - |
      page_count(0, 1)
      page_count(0, 10)
      page_count(1, 1)
      page_count(1, 10)
      page_count(3, 2)
      page_count(7, 3)
      page_count(9, 10)
      page_count(10, 10)
      page_count(11, 10)
      page_count(95, 20)
      page_count(100, 25)
  candidate:
    - &one-too-many |
      ```python
      def page_count(items: int, size: int) -> int:
          if items < 0 or size < 1:
              raise ValueError("need items >= 0 and size >= 1")
          return items // size + 1
      ```
    - *one-too-many
    - |
      ```python
      def page_count(items: int, size: int) -> int:
          if items < 0 or size < 1:
              raise ValueError("need items >= 0 and size >= 1")
          return (items + size - 1) // size
      ```
    - *one-too-many
    - |
      ```python
      def page_count(items: int, size: int) -> int:
          if items < 0 or size < 1:
              raise ValueError("need items >= 0 and size >= 1")
          full, rest = divmod(items, size)
          return full + (1 if rest else 0)
      ```
  solve_for_items:
    - &last-page |
      ```python
      def solve_for_items(result: int, size: int) -> list[int]:
          if result <= 0:
              return [0] if result == 0 else []
          return list(range((result - 1) * size + 1, result * size + 1))
      ```
    - *last-page
    - |
      ```python
      def solve_for_items(result: int, size: int) -> list[int]:
          return [result * size]
      ```
    - |
      ```python
      def solve_for_items(result: int, size: int) -> list[int]:
          most = result * size
          return [most - spare for spare in range(size) if most - spare >= 0]
      ```
    - *last-page

# Several answers are valid, so the samples differ and are both right.
split_bill:
  plan:
    - '{"several_answers": true, "parameter": "cents", "one_to_one": true}'
  inputs:
    - |
      split_bill(0)
      split_bill(1)
      split_bill(2)
      split_bill(3)
      split_bill(7)
      split_bill(10)
      split_bill(99)
      split_bill(100)
      split_bill(2501)
  candidate:
    - &smaller-first |
      ```python
      def split_bill(cents: int) -> tuple[int, int]:
          if cents < 0:
              raise ValueError("need cents >= 0")
          return cents // 2, cents - cents // 2
      ```
    - &larger-first |
      ```python
      def split_bill(cents: int) -> tuple[int, int]:
          if cents < 0:
              raise ValueError("need cents >= 0")
          half, odd = divmod(cents, 2)
          return half + odd, half
      ```
    - |
      ```python
      def split_bill(cents: int) -> tuple[int, int]:
          return round(cents / 2), round(cents / 2)
      ```
    - *smaller-first
    - *larger-first
  all_valid_results:
    - |
      ```python
      def all_valid_results(cents: int) -> list[tuple[int, int]]:
          if cents < 0:
              raise ValueError("need cents >= 0")
          low, high = cents // 2, (cents + 1) // 2
          return sorted({(low, high), (high, low)})
      ```
  solve_for_cents:
    - |
      ```python
      def solve_for_cents(result: tuple[int, int]) -> list[int]:
          first, second = result
          return [first + second] if min(result) >= 0 and abs(first - second) <= 1 else []
      ```

# The docstring does not say which way a half goes, and each reading has its witnesses.
round_to_coin:
  plan:
    - '{"several_answers": false, "parameter": "cents", "one_to_one": false}'
  inputs:
    - |
      round_to_coin(0)
      round_to_coin(4)
      round_to_coin(5)
      round_to_coin(6)
      round_to_coin(10)
      round_to_coin(15)
      round_to_coin(25)
      round_to_coin(99)
      round_to_coin(1234)
  candidate:
    - |
      ```python
      def round_to_coin(cents: int) -> int:
          if cents < 0:
              raise ValueError("need cents >= 0")
          return (cents + 5) // 10 * 10
      ```
    - |
      ```python
      def round_to_coin(cents: int) -> int:
          if cents < 0:
              raise ValueError("need cents >= 0")
          return round(cents, -1)
      ```
  solve_for_cents:
    - |
      ```python
      def solve_for_cents(result: int) -> list[int]:
          return [] if result % 10 else list(range(max(0, result - 5), result + 5))
      ```
    - |
      ```python
      def solve_for_cents(result: int) -> list[int]:
          reach = 5 if result % 20 == 0 else 4
          return [] if result % 10 else list(range(max(0, result - reach), result + reach + 1))
      ```

# No listed input reaches the body's fault; one derived from the docstring's 5000 does.
order_total:
  plan:
    - '{"several_answers": false, "parameter": "cents", "one_to_one": false}'
  inputs:
    - |
      order_total(0)
      order_total(1)
      order_total(250)
      order_total(1999)
      order_total(3500)
      order_total(6000)
      order_total(12000)
      order_total(45000)
  candidate:
    - |
      ```python
      def order_total(cents: int) -> int:
          if cents < 0:
              raise ValueError("need cents >= 0")
          return cents if cents >= 5000 else cents + 499
      ```
  solve_for_cents:
    - |
      ```python
      def solve_for_cents(result: int) -> list[int]:
          with_shipping = [result - 499] if 0 <= result - 499 < 5000 else []
          return with_shipping + ([result] if result >= 5000 else [])
      ```
  ruling:
    - '{"call": 1, "why": "5000 is at least 5000, so nothing is added.", "answer": "B", "quote": "unless cents is at least 5000"}'
