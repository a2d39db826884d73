id: roomtail_qt_result
label: QT GUI Room Result
category: '[roomtail]'
flags: [python]

parameters:
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: in

templates:
    imports: from gnuradio.roomtail import qt as roomtail_qt
    make: |-
        roomtail_qt.result()
        ${gui_hint() % 'self.{}.widget'.format(id)}

documentation: |-
    Shows the verdict, the reverberation time, L_delay and F_delay for each guard with their 95% intervals, the power delay profile with its fit, the progress of the walk, and any doubts and warnings. It follows the most heard transmitter until another is picked from its list.

    PORTS
    in: one Room Tail Tracker's out.

    PARAMETERS
    GUI Hint: its place in the window, such as 0,0,12,2 (row, column, rows, columns); or empty. GRC gives every row the same height, so let it span many.

file_format: 1
