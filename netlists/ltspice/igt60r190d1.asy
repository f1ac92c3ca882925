Version 4
SymbolType CELL
LINE Normal -48 0 -24 0
LINE Normal -24 -24 -24 24
LINE Normal -16 -32 -16 32
LINE Normal -16 -24 0 -24
LINE Normal 0 -24 0 -48
LINE Normal -16 24 0 24
LINE Normal 0 24 0 48
LINE Normal 0 -64 0 -48
LINE Normal -64 0 -48 0
LINE Normal 0 64 0 48
TEXT -8 -56 Right 0 d
TEXT -48 -8 Right 0 g
TEXT -8 56 Right 0 s
WINDOW 0 16 -64 Left 2
WINDOW 3 16 64 Left 2
SYMATTR Prefix X
SYMATTR Value igt60r190d1
SYMATTR ModelFile igt60r190d1.lib
SYMATTR Description GaN power transistor, to be fitted to a data sheet (fetsmith, checksum 1fd25aba6bba729a)
PIN 0 -64 NONE 0
PINATTR PinName d
PINATTR SpiceOrder 1
PIN -64 0 NONE 0
PINATTR PinName g
PINATTR SpiceOrder 2
PIN 0 64 NONE 0
PINATTR PinName s
PINATTR SpiceOrder 3
