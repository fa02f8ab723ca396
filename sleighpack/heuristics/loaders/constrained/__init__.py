"""The block search under rules: every placement is first put to the rules in force."""
