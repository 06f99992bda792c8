"""``ppo-general``: one agent for every crowdfunding market.

``forecast`` says what each campaign would raise with more or less promotion, ``allocation`` the value of that,
``features`` puts both in a table, and ``agent`` scores the table's rows. The other modules train it, and need torch.
"""
