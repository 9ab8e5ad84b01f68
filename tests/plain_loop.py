"""SeqRTS as a plain loop over decision times, written from the paper and not from the engine."""


def plain_day(eligible, uniform, forecast, budget, design):
    """One day's probabilities and messages. `forecast(t, run)` counts t from 1."""
    probabilities, messages = [], []
    last_message, run, spent = None, 0, 0.0
    for t in range(1, design.day_length + 1):
        if (t - 1) % design.block_length == 0:
            run, spent = 0, 0.0
        locked = last_message is not None and 5 * (t - last_message) < design.lockout_minutes
        if eligible[t - 1] and not locked:
            run += 1
            p = min(max((budget - spent) / (1 + forecast(t, run)), design.lower), design.upper)
            spent += p
        else:
            run, p = 0, 0.0
        sent = uniform[t - 1] < p
        if sent:
            last_message = t
        probabilities.append(p)
        messages.append(sent)
    return probabilities, messages
