type AssertionLevel = enumeration(warning, error);
