id: variable_roomtail_channel
label: QT GUI Wi-Fi Channel
category: '[roomtail]'
flags: [show_id, python]

parameters:
-   id: label
    label: Label
    dtype: string
    default: Channel
-   id: value
    label: Default Value (Hz)
    dtype: real
    default: '5.18e9'
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

value: ${ value }

asserts:
- ${ 1e6 <= value <= 10e9 }

templates:
    imports: from gnuradio.roomtail import qt as roomtail_qt
    var_make: self.${id} = ${id} = ${value}
    callbacks:
    - self.set_${id}(${value})
    - self._${id}_chooser.show_frequency(${id})
    make: |-
        self._${id}_chooser = roomtail_qt.ChannelChooser(${label}, self.${id}, self.set_${id})
        ${gui_hint() % 'self._{}_chooser'.format(id)}

documentation: |-
    A variable that holds the center of a Wi-Fi channel in Hz, with a list of the 20 MHz channels at 2.4, 5 and 6 GHz. Use it as a source's center frequency, to retune while running.

    PORTS
    None.

    PARAMETERS
    Label: any text.
    Default Value (Hz): 1e6 to 10e9. One that is no channel's center is added to the list.
    GUI Hint: its place in the window, such as 1,0,1,1 (row, column, rows, columns); or empty.

file_format: 1
