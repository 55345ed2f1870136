package config

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Settings are effective settings in the shape and order of the file, without secrets.
type Settings []setting

type setting struct {
	name string
	// value is a string, a number, a truth value or Settings.
	value any
}

// Settings returns every key that has a value in c's mode and role, and the NID of a configured key.
func (c *Config) Settings() Settings {
	shown := *c
	if credentials, ok := c.Credentials(); ok {
		shown.Network.nid = &credentials.NID
	}
	var settings Settings
	for _, k := range keys(&shown) {
		unused := k.has(withRole) && c.SLAC.Role == RoleNone || k.has(withEVerest) && !c.WithEVerest()
		if value := k.value.show(); value != nil && k.appliesTo(c.Mode) && !unused {
			settings = settings.with(k.name, value)
		}
	}
	return settings
}

func (s Settings) with(name string, value any) Settings {
	section, rest, nested := strings.Cut(name, ".")
	if !nested {
		return append(s, setting{name, value})
	}
	for i := range s {
		if inner, ok := s[i].value.(Settings); ok && s[i].name == section {
			s[i].value = inner.with(rest, value)
			return s
		}
	}
	return append(s, setting{section, Settings{}.with(rest, value)})
}

// MarshalJSON returns an object, keeping the order.
func (s Settings) MarshalJSON() ([]byte, error) {
	members := make([][]byte, len(s))
	for i, entry := range s {
		member, err := json.Marshal(map[string]any{entry.name: entry.value})
		if err != nil {
			return nil, err
		}
		members[i] = member[1 : len(member)-1]
	}
	return []byte("{" + string(bytes.Join(members, []byte(","))) + "}"), nil
}

// MarshalYAML returns a map, keeping the order.
func (s Settings) MarshalYAML() (any, error) {
	node := &yaml.Node{Kind: yaml.MappingNode}
	for _, entry := range s {
		var name, value yaml.Node
		name.SetString(entry.name)
		if err := value.Encode(entry.value); err != nil {
			return nil, err
		}
		node.Content = append(node.Content, &name, &value)
	}
	return node, nil
}

// WriteYAML writes the settings as a file would hold them.
func (s Settings) WriteYAML(w io.Writer) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	if err := encoder.Encode(s); err != nil {
		return err
	}
	return encoder.Close()
}
