"""What a corporate action does to each account, before or after it has happened.

`suppositions` makes the view in which the action is confirmed and has its prices. `effects` replays that view
and reads each account on both sides of the adjustment. `report` and `advices` present the result, and none of
the four knows a clearing rule of its own.
"""
