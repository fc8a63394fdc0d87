"""The weeks in which every simulated book lives. No venue has a holiday in them."""

from datetime import date, timedelta

# Days are places in this list, of which the last two only settle.
CALENDAR = [day for n in range(26) if (day := date(2021, 6, 7) + timedelta(n)).weekday() < 5][:17]
DAYS = range(len(CALENDAR) - 2)
# The monthly expiry, and a Wednesday to which an action may bring expiries forward.
EXPIRY_DAY, ACCELERATED_DAY = 9, 12
NEAR, FAR = CALENDAR[EXPIRY_DAY], date(2021, 9, 17)
# The first expiry with a changed lot.
LATE = date(2021, 12, 17)
